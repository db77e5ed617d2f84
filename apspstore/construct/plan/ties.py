"""How much two neighbours gain from sharing a micro tree.

A light edge has a digit of small range, so it is a strong tie, and a one-way arc is a weak one.
Where all edges are alike, what counts is the digit's entropy: an edge whose one end is nearer to
almost every node adds few patterns to its strip. In a small world one flood from spread landmarks
measures that for every edge, and makes the store about a seventh smaller. A mesh gains nothing.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec import simd
from apspstore.codec.machine import count_ones
from apspstore.codec.tables import NO_ARC
from apspstore.construct.search.adjacency import Adjacency
from apspstore.construct.search.arcs import Arcs
from apspstore.construct.search.flood import MOST_SOURCES, flood

_WAY_BACK = 15  # the guess for a one-way arc, in lengths of the arc
_SMALL_WORLD = 40  # hops across, at most


def tie_strengths(graph: Adjacency) -> NDArray[np.float32]:
    """A positive number for each slot of the graph."""
    outward, inward = graph.outward, graph.inward
    if len(outward) and outward.min() == outward.max():
        landmarks = np.arange(MOST_SOURCES) * graph.n // MOST_SOURCES
        hops = np.full((graph.n, MOST_SOURCES), 127, np.int8)
        if flood(Arcs.of(graph), landmarks, 0, graph.n, hops, _SMALL_WORLD, 2 * _SMALL_WORLD):
            return _by_entropy(graph, hops)
    one_way = np.minimum(outward, inward) == NO_ARC
    round_trip = np.where(one_way, (1 + _WAY_BACK) * np.maximum(outward, inward), outward + inward)
    return np.reciprocal(1 + round_trip, dtype=np.float32)


@kernel
def _by_entropy(graph: Any, hops: Any) -> Any:
    bits = np.zeros(MOST_SOURCES + 1, np.float64)  # what a value seen so many times adds
    for count in range(1, len(bits)):
        bits[count] = count / MOST_SOURCES * np.log2(MOST_SOURCES / count)
    strength = np.empty(len(graph.neighbour), np.float32)
    for node in range(len(hops)):
        for slot in range(graph.start[node], graph.start[node + 1]):
            nearer = farther = 0
            for lane in range(0, MOST_SOURCES, simd.lane_count(hops)):
                ours = simd.load(hops, node * MOST_SOURCES + lane)
                theirs = simd.load(hops, graph.neighbour[slot] * MOST_SOURCES + lane)
                nearer += count_ones(simd.lanes_below(ours, theirs))
                farther += count_ones(simd.lanes_below(theirs, ours))
            entropy = bits[nearer] + bits[farther] + bits[MOST_SOURCES - nearer - farther]
            # So steep that one quiet edge outweighs many noisy ones. The exact curve hardly counts.
            strength[slot] = 1 / (0.5 + entropy) ** 8
    return strength
