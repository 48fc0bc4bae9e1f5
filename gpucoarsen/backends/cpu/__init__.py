"""The CPU backend: Numba kernels on plain threads."""
