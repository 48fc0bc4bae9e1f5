"""Whole partitioners: how coarsening, starts and refinement are put together."""
