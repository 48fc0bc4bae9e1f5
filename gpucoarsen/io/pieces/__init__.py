"""Files of edges, cut into pieces that a cluster's workers read apart."""
