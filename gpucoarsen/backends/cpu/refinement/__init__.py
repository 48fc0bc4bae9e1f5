"""Sweeps on the CPU. `refiner` runs them, and cpu_reference/refinement.py defines them."""
