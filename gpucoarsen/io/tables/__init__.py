"""The one reader of text tables. docs/formats.md has its rules.

`layout.py` finds out how a table is written, with `delimiter.py`, `comments.py` and `header.py`.
`shapes.py` says what it holds, and `body.py` reads its columns. Where one of them finds two
readings, it refuses. The other files each read one kind of table.
"""
