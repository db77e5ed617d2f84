"""Peers that answer from an index of the graph, with no matrix."""

import ctypes
import gc
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from bench.graphs import Case
from bench.peers.builders import edges, networkit_graph
from bench.peers.contest import THREADS, Arena, Entry, Withdrawal, timed

_PANDANA_UNIT = 0.001  # it truncates weights to these, and counts them in 32 bits
_PANDANA_NO_PATH = (2**32 - 1) / 1000
_PANDANA_RANGE = 2**29  # for the farthest pair, leaving room for the sums in its searches
_SUCHTREE_NODE_BYTES = 20


def landmark_labels(arena: Arena) -> Entry:
    import networkit

    if arena.case.weighted:
        raise Withdrawal("n/a", "it takes no weights")
    graph = networkit_graph(arena.case, THREADS)

    def build() -> Any:
        labels = networkit.distance.PrunedLandmarkLabeling(graph)
        labels.run()
        return labels

    labels, facts = _built(build)

    def loop(us: list[int], vs: list[int]) -> list[int]:
        return list(map(labels.query, us, vs))

    return Entry(
        batch=lambda us, vs: loop(us.tolist(), vs.tolist()),  # it has no call for many pairs
        loop=loop,
        read=lambda hops: np.where(hops < graph.numberOfNodes(), hops, np.inf),
        **facts,
    )


def contraction_hierarchy(arena: Arena) -> Entry:
    """Its compiled class is called directly, which spares it the cost of pandas."""
    from pandana.cyaccess import cyaccess
    from threadpoolctl import threadpool_limits

    case, arcs = arena.case, edges(arena.case)
    ticks = np.rint(arcs.data / arena.store.resolution)
    scale = _PANDANA_RANGE / max(arena.farthest, ticks.max(initial=1))
    scale = np.floor(scale) or scale  # a whole number of units to a tick, if there is room
    weights = (np.rint(ticks * scale) + 0.5) * _PANDANA_UNIT
    nodes, ends = np.arange(case.n), np.column_stack(arcs.coords).astype(np.int64)
    places = np.zeros((case.n, 2))

    threadpool_limits(THREADS, "openmp")
    network, facts = _built(lambda: cyaccess(nodes, places, ends, weights[None], not case.directed))
    threadpool_limits(1, "openmp")

    def read(answers: np.ndarray) -> np.ndarray:
        lengths = arena.reader.grid.length(np.rint(answers / _PANDANA_UNIT / scale))
        return np.where(answers < _PANDANA_NO_PATH, lengths, np.inf)

    return Entry(
        batch=lambda us, vs: network.shortest_path_distances(us, vs, 0),
        loop=lambda us, vs: list(map(network.shortest_path_distance, us, vs)),
        read=read,
        rounds=True,
        **facts,
    )


def suchtree(arena: Arena) -> Entry:
    from SuchTree import SuchTree

    case = arena.case
    is_connected = csgraph.connected_components(case.matrix)[0] == 1
    if case.directed or not is_connected or edges(case).nnz != case.n - 1:
        raise Withdrawal("n/a", "it takes only trees")
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 4 * case.n))  # its parser recurses
    tree, seconds = timed(SuchTree, _newick(case))

    ids = np.empty(case.n, np.int64)
    for name, node in tree.leaves.items():
        if name.isdigit():
            ids[int(name)] = node
    for node in tree.internal_nodes.tolist():
        if (position := tree.get_support(node)) >= 0:
            ids[int(position)] = node
    return Entry(
        batch=lambda us, vs: tree.distances_bulk(np.column_stack([us, vs])),
        loop=lambda us, vs: list(map(tree.distance, us, vs)),
        ask=lambda us, vs: (ids[us], ids[vs]),
        rounds=True,
        nbytes=tree.size * _SUCHTREE_NODE_BYTES,
        build_seconds=seconds,
    )


def _newick(case: Case) -> str:
    """The tree with positions for labels, which on inner nodes pass as support values.

    SuchTree climbs to the root for each pair, so the root is the centroid. It allows no only child,
    so such a child gets a spare leaf for a sibling.
    """
    order, parent = csgraph.breadth_first_order(case.matrix, 0)
    size = np.ones(case.n, np.int64)
    for node in order[:0:-1].tolist():
        size[parent[node]] += size[node]
    centroid = order[2 * size[order] > case.n][-1]

    order, parent = csgraph.breadth_first_order(case.matrix, centroid)
    lengths = case.matrix[order[1:], parent[order[1:]]].tolist()
    children: dict[int, list[str]] = {}

    def subtree(node: int) -> str:
        below = children.pop(node, [])
        if len(below) == 1:
            below.append(f"spare{node}:0")
        return f"({','.join(below)}){node}" if below else str(node)

    for node, length in zip(order[:0:-1].tolist(), reversed(lengths), strict=True):
        children.setdefault(int(parent[node]), []).append(f"{subtree(node)}:{length!r}")
    return f"{subtree(int(centroid))};"


class _MallocInfo(ctypes.Structure):
    """The `mallinfo2` of glibc."""

    _fields_ = (
        ("before", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("between", ctypes.c_size_t * 2),
        ("in_use", ctypes.c_size_t),
        ("after", ctypes.c_size_t * 2),
    )


def _heap_bytes() -> int:
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _MallocInfo
    info = mallinfo()
    return info.mapped + info.in_use


def _built(build: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    """An index that cannot be saved or asked its size, with the heap that it holds on to."""
    gc.freeze()  # so that older garbage is not taken off its account
    before = _heap_bytes()
    index, seconds = timed(build)
    # For a tiny graph, what the library frees meanwhile can outweigh the index.
    return index, {"nbytes": max(1, _heap_bytes() - before), "build_seconds": seconds}
