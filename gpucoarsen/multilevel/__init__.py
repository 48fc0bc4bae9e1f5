"""The partitioners. They work on flat arrays, through the backend protocol."""
