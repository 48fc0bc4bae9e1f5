"""Sweeps on the CPU. `mover` runs them, and cpu_reference/refinement.py defines them."""
