"""A store for labels to be tested on, answered by SciPy from a dense matrix."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from apspstore._grid import Grid
from apspstore.errors import UnknownNodeError


class DenseOracle:
    """The `Oracle` of a NetworkX graph whose `weight`s, 1 by default, are ticks."""

    def __init__(self, graph, grid=None, approximate=False):
        self.graph = graph
        self.names = sorted(graph) if all(isinstance(v, int) for v in graph) else list(graph)
        self.n = len(self.names)
        self.directed = graph.is_directed()
        self.approximate = approximate
        self.grid = grid or Grid()
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._sparse = nx.to_scipy_sparse_array(graph, self.names, dtype=float)
        matrix = csgraph.dijkstra(self._sparse)
        self.matrix = np.where(np.isinf(matrix), -1, matrix).astype(np.int64)

    def position(self, name):
        if name not in self._positions:
            raise UnknownNodeError(f"no node is named {name!r}")
        return self._positions[name]

    def ticks(self, us, vs):
        return self.matrix[us, vs]

    def tick_row(self, u):
        return self.matrix[u].copy()

    def components(self):
        return csgraph.connected_components(self.matrix >= 0)[1].astype(np.int32)

    def forest(self):
        if self.directed or not nx.is_forest(self.graph):
            return None
        parent = np.full(self.n, -1)
        for nodes in nx.connected_components(self.graph):
            for above, below in nx.bfs_edges(self.graph, min(nodes, key=self.position)):
                parent[self.position(below)] = self.position(above)
        return parent, np.where(parent < 0, 0, self.matrix[np.arange(self.n), parent])

    def edges(self):
        return None
