"""The first partition, of the coarsest graph."""
