"""A mesh is a hypergraph: its cells of the highest dimension are the vertices, and its points nets.

neighbours.py  which cells share a face or a point
building.py    the hypergraph, and the graphs along which ghost cells travel
owners.py      the blocks of boundary faces and of points
from_meshio.py takes a `meshio.Mesh`
"""
