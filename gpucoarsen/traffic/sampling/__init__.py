"""Each block trains on mini-batches, and fetches the rows that neighbour sampling meets.

examples.py   the training vertices or edges, and how they become batches
dealing.py    which block trains on which of them
rehearsal.py  the nets that the search gets
model.py      the traffic model, its figures and its plan
"""
