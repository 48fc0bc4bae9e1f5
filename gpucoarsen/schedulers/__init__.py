"""Reaching a Dask scheduler, and checking that its workers are well.

Both uses of Dask go through this: graphs in shards, and several runs on a graph in memory.
"""
