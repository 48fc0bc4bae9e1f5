"""Hypergraphs: from any list of pins to clean data, and from other libraries' objects to pins."""
