"""The command `verify`, and its report from a GPU."""
