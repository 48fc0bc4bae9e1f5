"""The public functions. Each checks its options, runs, and builds a result."""
