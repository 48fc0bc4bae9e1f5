"""From a user's input to a `Graph`, and from a coarse graph back to the user's kind of object.

adapters/     take the arcs out of other libraries' objects
columns/      find the edges in a table
checks/       check numbers and arrays, so that compiled code can trust them
building/     make a simple graph of the arcs
hypergraphs/  make a hypergraph of nets
meshes/       make a hypergraph of a `Mesh`, and find the neighbours of its cells
vertex_data/  put loads, labels and features into the vertices' order
forms/        give a coarse graph the form that the input had
"""
