"""The one reader of text tables.

`layout.py` judges a table by its first rows, with `delimiter.py` and `header.py`. `body.py` then
reads its columns. The other files say what those mean: edges, a matrix, or a value for each vertex.
"""
