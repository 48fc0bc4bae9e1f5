"""What the CPU kernels stand on: the compiler, machine operations, and threads."""
