"""The protocol of the data-parallel stages, and its CPU and CUDA implementations."""
