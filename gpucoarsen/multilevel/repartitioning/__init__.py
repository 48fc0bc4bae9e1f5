"""Repartitioning: the search, with a price on each vertex that lies outside its old block.

allowance.py  how much may move, and the last resort that keeps to it
fewest_moves.py  the moves that balance needs, by an integer program
steering.py   the annealer that sets the price as it goes
cycles.py     the cycles that join those
"""
