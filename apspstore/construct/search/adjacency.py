"""A graph as lists of neighbours, in which an arc and its reverse share one slot."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec.tables import NO_ARC


class Adjacency(NamedTuple):
    """Node u's neighbours, in either direction, are `neighbour[start[u]:start[u + 1]]`."""

    start: NDArray[np.int64]
    neighbour: NDArray[np.int32]
    outward: NDArray[np.int64]  # ticks from the node to the neighbour, or NO_ARC
    inward: NDArray[np.int64]  # and back

    @property
    def n(self) -> int:
        return len(self.start) - 1


def from_edges(
    n: int, tails: NDArray[Any], heads: NDArray[Any], ticks: NDArray[np.int64], directed: bool
) -> Adjacency:
    """Lists in ascending order, from edges as `Graph` holds them."""
    forward = backward = ticks
    if directed:
        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        pairs, pair = np.unique(low.astype(np.int64) * n + high, return_inverse=True)
        forward, backward = np.full((2, len(pairs)), NO_ARC)
        ascends = tails < heads
        forward[pair[ascends]], backward[pair[~ascends]] = ticks[ascends], ticks[~ascends]
        tails, heads = np.divmod(pairs, n)
    start = np.zeros(n + 1, np.int64)
    np.cumsum(np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n), out=start[1:])
    lists = _allocate(start)
    _fill(lists, start.copy(), tails.astype(np.int32), heads.astype(np.int32), forward, backward)
    return lists


def restrict(graph: Adjacency, nodes: NDArray[Any]) -> Adjacency:
    """The graph on `nodes` alone, renumbered in that order."""
    number = np.full(graph.n, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    start = np.zeros(len(nodes) + 1, np.int64)
    kept = _allocate(start, len(graph.neighbour))
    _copy_lists(graph, nodes.astype(np.int32), number, kept)
    return Adjacency(start, *(column[: start[-1]] for column in kept[1:]))  # type: ignore[arg-type]


def _allocate(start: NDArray[np.int64], room: int = 0) -> Adjacency:
    slots = max(room, start[-1])
    return Adjacency(start, np.empty(slots, np.int32), *np.empty((2, slots), np.int64))


@kernel
def _fill(lists: Any, free: Any, low: Any, high: Any, forward: Any, backward: Any) -> None:
    for edge in range(len(low)):
        at_low, at_high = free[low[edge]], free[high[edge]]
        free[low[edge]] += 1
        free[high[edge]] += 1
        lists.neighbour[at_low], lists.neighbour[at_high] = high[edge], low[edge]
        lists.outward[at_low] = lists.inward[at_high] = forward[edge]
        lists.inward[at_low] = lists.outward[at_high] = backward[edge]


@kernel
def _copy_lists(graph: Any, nodes: Any, number: Any, kept: Any) -> None:
    free = 0
    for i in range(len(nodes)):
        for slot in range(graph.start[nodes[i]], graph.start[nodes[i] + 1]):
            if number[graph.neighbour[slot]] >= 0:
                kept.neighbour[free] = number[graph.neighbour[slot]]
                kept.outward[free], kept.inward[free] = graph.outward[slot], graph.inward[slot]
                free += 1
        kept.start[i + 1] = free
