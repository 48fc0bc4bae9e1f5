"""Which columns of a table are the edges' ends and weights, by their names or their content."""
