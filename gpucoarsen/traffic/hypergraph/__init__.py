"""A hypergraph's blocks share the nets that are cut.

model.py   the search's nets for each figure, and the figures themselves
owners.py  an owner for each net, by which equal nets merge
guide.py   the graph by which the vertices are clustered
plan.py    which blocks share which nets
messages.py  the nets for a mesh whose messages cost too
"""
