"""Distances to strips."""
