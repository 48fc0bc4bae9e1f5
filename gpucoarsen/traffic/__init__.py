"""What a job sends between blocks.

`model.py` says what the search asks of a job, and `plan.py` what a result asks. Each other file is
one job.
"""
