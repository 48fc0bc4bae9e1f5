"""Holding the backends to `cpu_reference`, for `gpucoarsen verify` and for the tests."""
