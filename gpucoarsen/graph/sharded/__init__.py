"""The steps of `building/` for a graph whose edges lie on a cluster."""
