"""Improving a partition on the way back up the levels."""
