"""What a job sends between blocks. `model.py` has the type, and each other file one job."""
