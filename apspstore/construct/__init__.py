"""From a graph or a matrix to a store: reduce, spanning tree, micro trees, search, scheduling."""
