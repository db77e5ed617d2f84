"""All shortest-path distances of a graph in about one bit a pair, read like a NumPy array."""
