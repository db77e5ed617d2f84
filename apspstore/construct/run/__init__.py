"""Carry a plan out: threads, clusters and the spool."""
