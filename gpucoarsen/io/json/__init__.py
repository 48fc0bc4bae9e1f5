"""JSON, and the lists and dicts that Python prints."""
