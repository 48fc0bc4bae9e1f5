"""The CUDA backend. Importing it does not import CuPy; opening a device does."""
