"""Text tables: how one is laid out, what it holds, and a reader for each thing it may hold."""
