"""Edge ratings and the hierarchy, written once against the backend protocol."""
