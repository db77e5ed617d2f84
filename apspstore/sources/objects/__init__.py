"""Graphs, matrices and tables that are already in memory."""
