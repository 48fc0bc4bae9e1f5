"""From checked arcs to a simple graph: number the ids, drop the loops and merge the repeats."""
