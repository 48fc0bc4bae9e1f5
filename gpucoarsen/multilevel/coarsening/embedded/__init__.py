"""Coarsening that gives each vertex a point, and merges the points that lie nearest."""
