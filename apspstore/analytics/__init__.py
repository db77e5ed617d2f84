"""Questions about a whole matrix, one module each, answered from a `Reader` in bounded memory.

Nodes are positions that the caller has checked. What each answer means is told on `Store`.
"""
