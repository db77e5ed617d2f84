"""The array: indexing, names, `astype` and pickling, over an open file."""
