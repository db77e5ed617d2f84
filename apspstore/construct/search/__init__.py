"""Distances from the graph, for many sources at once."""
