"""The graph, and the checks that all input passes before compiled code sees it."""
