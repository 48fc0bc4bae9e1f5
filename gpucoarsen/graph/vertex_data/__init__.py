"""What users give for each vertex: loads and their limits, labels, features and training sets."""
