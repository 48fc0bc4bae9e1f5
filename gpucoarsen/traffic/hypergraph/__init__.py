"""A hypergraph's blocks share the nets that are cut.

model.py  the search's nets for each figure, and the figures themselves
guide.py  the graph by which the vertices are clustered
plan.py   which blocks share which nets
"""
