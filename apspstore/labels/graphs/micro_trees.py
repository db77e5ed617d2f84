"""A tree cut into micro trees, and the part of a label that is written over them.

`constant_time.py` gives the layout, and `rounded.py` what a `spacing` above 1 does to it.
"""

from typing import NamedTuple

import numpy as np

from apspstore.labels.bits import BitWriter
from apspstore.labels.graphs.fields import (
    GROUP,
    MACRO_BLOCK,
    changes_bound,
    number_bound,
    sums_bound,
    write_changes,
    write_number,
    write_sums,
)
from apspstore.labels.graphs.heavy_path import Shape
from apspstore.labels.graphs.rooted import RootedTree


class Sizes(NamedTuple):
    fewest_edges: int  # in a micro tree; also its greatest height, and over half its most edges
    group: int  # of the macro sums


# Without weights, a macro digit then fits a byte.
FIXED = Sizes(127, GROUP)
EDGES_PER_BIT = 16


def growing(n: int) -> Sizes:
    return Sizes(EDGES_PER_BIT * n.bit_length(), n.bit_length())


def _cut(tree: RootedTree, fewest_edges: int) -> list[tuple[int, list[int]]]:
    """Each micro tree's root and other nodes, parents first: lemma B.1, from the leaves up."""
    parent = tree.parent.tolist()
    loose: dict[int, list[int]] = {}
    pieces = []
    for node in range(tree.n - 1, 0, -1):
        above = parent[node]
        gathered = loose.setdefault(above, [])
        gathered += [node, *loose.pop(node, ())]
        if len(gathered) >= fewest_edges:
            pieces.append((above, loose.pop(above)))
    return [(0, [0, *loose.get(0, ())]), *pieces]


class MicroTrees:
    def __init__(self, tree: RootedTree, sizes: Sizes, spacing: int = 1) -> None:
        self._tree, self._group, self._spacing = tree, sizes.group, spacing
        roots, members = zip(*_cut(tree, sizes.fewest_edges), strict=True)
        counts = [len(nodes) for nodes in members]
        self._starts = np.cumsum([0, *counts[:-1]])
        node_in_slot = np.concatenate(members)
        slot = np.argsort(node_in_slot)
        self._first_slot = np.repeat(self._starts, counts)[slot]
        self._micro_root = np.repeat(roots, counts)[slot]
        self._macro = tree.contracted(np.unique(roots), self._micro_root)
        self._macro_tour = self._macro.original[self._macro.tour]

        # Twice over, so that the slots of a label, counting round, are a slice.
        self._nodes = np.tile(node_in_slot, 2)
        self._parents, self._roots = tree.parent[self._nodes], self._micro_root[self._nodes]
        self._masks = [0] * tree.n
        places = (slot - self._first_slot).tolist()
        for node, (above, root) in enumerate(np.stack([tree.parent, self._micro_root], 1).tolist()):
            if node:
                self._masks[node] = (0 if above == root else self._masks[above]) | 1 << places[node]

    def write(self, out: BitWriter, node: int, row: np.ndarray) -> None:
        """`row` has the distances to the nodes of the tree, from `node` or one standing on it."""
        n, macro, first, mask = self._tree.n, self._macro, self._first_slot[node], self._masks[node]
        stop = macro.first_visit(macro.number[self._micro_root[node]])
        for number in (n, first, stop, mask.bit_length()):
            write_number(out, number)
        out.write(mask, mask.bit_length())
        write_sums(out, row[self._macro_tour], macro.heaviest, MACRO_BLOCK, self._group)

        ahead = (self._starts - first) % n
        held = slice(first, first + ahead.min(initial=n, where=ahead > n // 2))
        below, above = (
            self._rounded(row, nodes[held], self._roots[held])
            for nodes in (self._nodes, self._parents)
        )
        write_changes(out, below - above, self._tree.heaviest, self._spacing)

    def _rounded(self, row: np.ndarray, nodes: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """The distances to `nodes`, each raised to the next that digits reach from its root."""
        distances = row[nodes]
        if self._spacing > 1:
            drift = self._tree.heaviest * (self._tree.level[nodes] - self._tree.level[roots])
            distances += (row[roots] - distances - drift) % self._spacing
        return distances


def body_bound(shape: Shape, farthest: int, sizes: Sizes) -> int:
    """The most bits that `MicroTrees.write` takes, if no distance is above `farthest`."""
    (n, heaviest, spacing), (edges, group) = shape, sizes
    steps, widest = 2 * ((n - 1) // edges), min(2 * edges - 1, n)
    return (
        sum(map(number_bound, (n, n - 1, steps, widest)))
        + widest
        + sums_bound(steps, edges * heaviest, MACRO_BLOCK, group, farthest)
        + changes_bound(min(n // 2 + widest, n), heaviest, spacing)
    )
