"""Guess the graph behind a matrix, well enough to choose a spanning tree.

A node's edges lead to its nearest nodes, but for those that a nearer one is on the way to. In a
graph of low degree that gives exactly the graph. Groups that are far apart would stay unjoined, so
each node also offers a link to the nearest *earlier* node: those links alone span a metric.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from apspstore.base.grid import Grid
from apspstore.base.jit import kernel
from apspstore.construct.plan.ticks import round_to
from apspstore.construct.search import adjacency

_NEAREST = 12
_DETOUR = 1 + 1e-6  # a way that is no longer than this, relatively, is the same way with noise


class Neighbours(NamedTuple):
    """By node: the nearest others in order, then the nearest earlier one. Spare places are inf."""

    node: NDArray[np.int32]
    length: NDArray[np.float64]

    @classmethod
    def empty(cls, n: int) -> Self:
        return cls(np.zeros((n, _NEAREST + 1), np.int32), np.full((n, _NEAREST + 1), np.inf))


@kernel
def note_neighbours(lengths: Any, first: int, neighbours: Any) -> None:
    """Fill in the nodes from `first`, whose rows these are."""
    for row in range(len(lengths)):
        own = first + row
        node, length = neighbours.node[own], neighbours.length[own]
        for other in range(lengths.shape[1]):
            value = lengths[row, other]
            if other == own:
                node[_NEAREST], length[_NEAREST] = node[0], length[0]
            elif value < length[_NEAREST - 1]:
                place = _NEAREST - 1
                while place and length[place - 1] > value:
                    node[place], length[place] = node[place - 1], length[place - 1]
                    place -= 1
                node[place], length[place] = other, value


def guess_graph(neighbours: Neighbours, grid: Grid, directed: bool) -> adjacency.Adjacency:
    n = len(neighbours.node)
    kept = _direct(neighbours)
    tails, places = np.nonzero(kept)
    arcs = csr_array((np.ones(len(tails)), (tails, neighbours.node[tails, places])), (n, n))
    group = csgraph.connected_components(arcs, directed=False)[1]
    leaves_group = group != group[neighbours.node[:, _NEAREST]]
    kept[:, _NEAREST] = leaves_group & (neighbours.length[:, _NEAREST] < np.inf)

    tails, heads = np.nonzero(kept)[0], neighbours.node[kept]
    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    _, once = np.unique(tails * n + heads, return_index=True)
    ticks = round_to(grid, neighbours.length[kept][once], upward=False)
    return adjacency.from_edges(n, tails[once], heads[once], ticks, directed)


@kernel
def _direct(neighbours: Any) -> Any:
    """Which of the nearest cannot be reached in two shorter steps."""
    node, length = neighbours
    direct = np.zeros(node.shape, np.bool_)
    for own in range(len(node)):
        for place in range(_NEAREST):
            whole = length[own, place]
            is_direct = whole < np.inf
            for nearer in range(place):
                via, first = node[own, nearer], length[own, nearer]
                for onward in range(_NEAREST):
                    second = length[via, onward]
                    if node[via, onward] == node[own, place] and max(first, second) < whole:
                        is_direct &= first + second > whole * _DETOUR
            direct[own, place] = is_direct
    return direct
