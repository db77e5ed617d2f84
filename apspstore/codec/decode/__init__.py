"""Strips to distances: pairs, lines and blocks."""
