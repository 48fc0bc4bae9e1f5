"""Connected blocks. A *piece* is a largest set of one block's vertices that edges hold together.

In each component of the graph, a block may have one piece. Any further one is a *stray*.

pieces.py     finds the pieces, and gives the strays to their neighbours
bridges.py    joins a block's fixed vertices by paths, since those cannot be given away
skeleton.py   the vertices that must stay, so that the others can move
rounds.py     refines the input level between those steps
"""
