"""Questions about a `Window` of a store, one module each, answered in bounded memory.

Nodes are positions that the caller has checked. What each answer means is told on `Store`.
"""
