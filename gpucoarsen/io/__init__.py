"""Files and other libraries' graphs in, partitions out."""
