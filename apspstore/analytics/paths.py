"""Shortest paths, from the distances and the edges that a store has kept.

An arc lies on a shortest path to the target if the distance that remains falls by just its
length. Zero-weight cycles are made of such arcs, so following them blindly would never end. A
breadth-first search over them does, and finds the shortest path that has the fewest edges.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import kernel
from apspstore.codec.decode.reader import Floats, Reader
from apspstore.container.layout import AMONG, Description
from apspstore.errors import DamagedError, InputError


class PathFinder:
    """Holds the arcs of the graph by their tails, in O(m) memory."""

    def __init__(self, reader: Reader, description: Description) -> None:
        from scipy.sparse import csr_array

        if AMONG in description.origin:
            raise InputError(
                "path() needs every node on the way, and this store was built among some only; "
                "build one without among, and with keep_edges=True"
            )
        if description.edges is None:
            raise InputError(
                "path() needs the graph's edges, and this store holds only distances; "
                "build it again with keep_edges=True"
            )
        tails, heads, ticks = (table.astype(np.int64) for table in description.edges)
        if not reader.directed:
            tails, heads, ticks = (
                np.append(tails, heads),
                np.append(heads, tails),
                np.tile(ticks, 2),
            )
        self._reader, self._approximate = reader, description.additive > 0
        self._arcs = csr_array((ticks.astype(np.float64), (tails, heads)), (reader.n, reader.n))

    def __call__(self, source: int, target: int) -> list[int]:
        """The nodes from `source` to `target`, of which there are none if there is no path."""
        remaining, arcs = self._ticks_to(target), self._arcs
        if remaining[source] == np.inf:
            return []
        nodes = _descend(arcs.indptr, arcs.indices, arcs.data, remaining, source, target)
        if not len(nodes):
            raise DamagedError("its edges do not give its distances")
        return nodes.tolist()

    def _ticks_to(self, target: int) -> Floats:
        if self._approximate:  # rounded distances cannot tell which arcs lie on the way
            from scipy.sparse.csgraph import dijkstra

            return dijkstra(self._arcs.T, indices=target)
        return self._reader.line_ticks(target, True, np.empty(self._reader.n))


@kernel
def _descend(start: Any, head: Any, ticks: Any, remaining: Any, source: int, target: int) -> Any:
    previous, queue = np.full(len(remaining), -1), np.empty(len(remaining), np.int64)
    previous[source], queue[0] = source, source
    done, count = 0, 1
    while previous[target] < 0:
        if done == count:
            return queue[:0]
        node = queue[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if ticks[arc] + remaining[other] == remaining[node] and previous[other] < 0:
                previous[other], queue[count] = node, other
                count += 1
    first = len(queue) - 1
    queue[first] = target
    while queue[first] != source:
        queue[first - 1] = previous[queue[first]]
        first -= 1
    return queue[first:]
