"""Which figure of the traffic to lower. `objective.py` has the type, and each other file one."""
