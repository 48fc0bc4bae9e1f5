"""The backend for a graph in shards. Arcs lie on a cluster, and per-vertex arrays on the client."""
