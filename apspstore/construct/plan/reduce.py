"""Take out the nodes whose distances follow from another's. What is left is the core.

A *pendant* node reaches everything through its one neighbour, so it needs only the weight of
that edge. Peeling repeats, so a tree shrinks to one node. *Twins* have the same neighbours at the
same weights, so they are equally far from every third node. In a directed graph a pendant node
may have one arc only, and twins are not looked for, since the distance between them takes a search.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import inlined, kernel
from apspstore.codec.machine import GOLDEN
from apspstore.codec.tables import Groups
from apspstore.construct.plan.forest import preorder
from apspstore.construct.search.adjacency import Adjacency, restrict


class Reduction(NamedTuple):
    """By node."""

    parent: NDArray[np.int64]  # of a pendant node, else -1
    up: NDArray[np.int64]
    down: NDArray[np.int64]
    stand_in: NDArray[np.int64]  # the core node that it is or is a twin of; -1 if pendant
    twin_gap: NDArray[np.int64]

    def core(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.stand_in == np.arange(len(self.parent)))

    def groups(self, core: NDArray[np.int64], directed: bool) -> Groups:
        """The tables of the file, given the core nodes in their final order."""
        n = len(self.parent)
        place = np.zeros(n, np.int64)
        place[core] = np.arange(len(core))
        roots = np.flatnonzero(self.parent < 0)
        roots = roots[np.argsort(place[self.stand_in[roots]], kind="stable")]
        node = preorder(self.parent, roots)
        rank = np.empty(n, np.int64)
        rank[node] = np.arange(n)
        parent = self.parent[node]
        _, first_roots = np.unique(place[self.stand_in[roots]], return_index=True)
        return Groups(
            size=np.diff(rank[roots[first_roots]], append=n),
            twin_gap=self.twin_gap[core],
            node=node,
            climb=np.where(parent < 0, 0, np.arange(n) - rank[parent]),
            up=self.up[node],
            down=self.down[node if directed else node[:0]],
        )


def no_reduction(n: int) -> Reduction:
    up, down, twin_gap = np.zeros((3, n), np.int64)
    return Reduction(np.full(n, -1), up, down, np.arange(n), twin_gap)


def reduce(graph: Adjacency, directed: bool) -> Reduction:
    reduction = no_reduction(graph.n)
    _peel(graph, reduction)
    if not directed:
        rest = reduction.core()
        stand_in, gap = np.arange(len(rest)), np.zeros(len(rest), np.int64)
        _find_twins(restrict(graph, rest), stand_in, gap)
        reduction.stand_in[rest], reduction.twin_gap[rest] = rest[stand_in], gap
    return reduction


@kernel
def _peel(graph: Any, out: Any) -> None:
    n = len(out.parent)
    degree = np.empty(n, np.int64)
    for node in range(n):
        degree[node] = graph.start[node + 1] - graph.start[node]
    for first in range(n):
        node = first
        while degree[node] == 1:
            slot = graph.start[node]
            while out.parent[graph.neighbour[slot]] >= 0:
                slot += 1
            out.parent[node], out.stand_in[node] = graph.neighbour[slot], -1
            out.up[node], out.down[node] = graph.outward[slot], graph.inward[slot]
            degree[node] = 0
            node = out.parent[node]
            degree[node] -= 1


@inlined
def _hash_arc(head: int, ticks: int) -> int:
    mixed = (head + 1) * GOLDEN + ticks * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 31)) * GOLDEN
    return mixed ^ (mixed >> 29)


@inlined
def _are_twins(graph: Any, a: int, b: int) -> bool:
    """Whether the lists are equal, leaving out an edge between the two."""
    i, j = graph.start[a], graph.start[b]
    while True:
        i += i < graph.start[a + 1] and graph.neighbour[i] == b
        j += j < graph.start[b + 1] and graph.neighbour[j] == a
        if i == graph.start[a + 1] or j == graph.start[b + 1]:
            return i == graph.start[a + 1] and j == graph.start[b + 1]
        if graph.neighbour[i] != graph.neighbour[j] or graph.outward[i] != graph.outward[j]:
            return False
        i, j = i + 1, j + 1


@kernel
def _find_twins(graph: Any, stand_in: Any, gap: Any) -> None:
    """Give each twin the lowest as its stand-in, and that one the distance between them."""
    n = len(graph.start) - 1
    digest = np.zeros(n, np.int64)
    lightest = np.full(n, 1 << 60, np.int64)
    for node in range(n):
        for slot in range(graph.start[node], graph.start[node + 1]):
            digest[node] += _hash_arc(graph.neighbour[slot], graph.outward[slot])
            lightest[node] = min(lightest[node], graph.outward[slot])
    buckets = np.full(2 * n + 1, -1, np.int64)
    for node in range(n):
        if graph.start[node] == graph.start[node + 1]:
            continue
        bucket = digest[node] % len(buckets)
        while buckets[bucket] >= 0 and digest[buckets[bucket]] != digest[node]:
            bucket = (bucket + 1) % len(buckets)
        twin, distance = buckets[bucket], 2 * lightest[node]
        if twin < 0:
            buckets[bucket] = node
            for slot in range(graph.start[node], graph.start[node + 1]):
                other, ticks = graph.neighbour[slot], graph.outward[slot]
                ours = digest[node] - _hash_arc(other, ticks)
                if other < node and ours == digest[other] - _hash_arc(node, ticks):
                    twin, distance = other, min(distance, ticks)
                    break
        if twin >= 0 and stand_in[twin] == twin and _are_twins(graph, node, twin):
            stand_in[node], gap[twin] = twin, distance
