"""The formats of meshes. Each reader keeps the file's cells and points, in the file's order.

METIS's own meshes are counted like hMETIS's nets, so they are in ../hypergraphs/counted.py.
"""
