"""The commands behind docs/benchmarks.md. Run them from the project's folder."""
