"""One command per table in docs/benchmarks.md. Run them from the project's folder."""
