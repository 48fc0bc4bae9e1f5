"""Balance that annealing has not reached. On the host.

restoring.py  the one way in: `restored`, and the `Rules` that it keeps
chains.py     hands load on from block to block, by the moves in transfers.py
packing.py    bin packing, which ignores the edges, with the local search in swaps.py
"""
