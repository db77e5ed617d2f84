"""`constant-time`: a macro sum to the root of a micro tree, and a micro sum within it.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", theorem 5.3. n/2 log(2W + 1) + o(n) bits, decoded in constant time by a compiled kernel.

The edges of a spanning tree are cut into micro trees of 127 to 253 edges, and a smaller one at the
root. Their nodes, but for their roots, fill the slots 0 to n - 1 one micro tree after another; the
root of the whole tree is counted with the smaller one. The roots of the micro trees form the macro
tree. With the fields of `fields.py`, the label of x is

    number    n
    number    the first slot of its micro tree
    number    where the Euler tour of the macro tree first reaches the root of its micro tree
    number    the width of the mask; then the mask, whose bit i, from the lowest, is set if the
              node in slot i of the micro tree is x or an ancestor of x
    sums      the distance to each stop of that tour; blocks of 64
    digits    d(x, v) - d(x, parent of v) for the v in each slot, counting round, from its own
              micro tree to the last that starts at most n // 2 slots later; step W

Of two nodes, one has the digits of the other's micro tree.

Departures. The paper's micro trees have O(log n / log W) edges so that tables can unpack and sum
them, but at that size the macro sums outweigh the digits for any n that fits in a computer. These
are a fixed few words long and are summed by a bounded loop, with no table. Digits run on from one
micro tree to the next, so no bits are lost between them. In proposition 5.1 (ii), x and y are to be
swapped: one label has the micro tree of the *other* node.
"""

import numpy as np

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.graphs.fields import (
    changes_bound,
    number_bound,
    sums_bound,
    write_changes,
    write_number,
    write_sums,
)
from apspstore.labels.graphs.rooted import RootedTree
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, spanning_tree
from apspstore.labels.scheme import Component

# This is also the greatest height of a micro tree, so without weights a macro digit fits a byte.
FEWEST_EDGES = 127
MOST_EDGES = 2 * FEWEST_EDGES - 1
BLOCK = 64


def _micro_trees(tree: RootedTree) -> list[tuple[int, list[int]]]:
    """Each micro tree's root and other nodes, parents first: lemma B.1, from the leaves up."""
    parent = tree.parent.tolist()
    loose: dict[int, list[int]] = {}
    pieces = []
    for node in range(tree.n - 1, 0, -1):
        above = parent[node]
        gathered = loose.setdefault(above, [])
        gathered += [node, *loose.pop(node, ())]
        if len(gathered) >= FEWEST_EDGES:
            pieces.append((above, loose.pop(above)))
    return [(0, [0, *loose.get(0, ())]), *pieces]


class _Plan:
    def __init__(self, graph: Spanned) -> None:
        self.graph = graph
        roots, members = zip(*_micro_trees(graph.tree), strict=True)
        sizes = [len(nodes) for nodes in members]
        self.starts = np.cumsum([0, *sizes[:-1]])
        self.node_in_slot = np.concatenate(members)
        self.slot = np.argsort(self.node_in_slot)
        self.first_slot = np.repeat(self.starts, sizes)[self.slot]
        self.micro_root = np.repeat(roots, sizes)[self.slot]
        self.macro = graph.tree.contracted(np.unique(roots), self.micro_root)
        self.macro_tour = self.macro.original[self.macro.tour]

    def mask(self, node: int) -> int:
        root, first = self.micro_root[node], self.first_slot[node]
        mask = 0
        while node != root:
            mask |= 1 << int(self.slot[node] - first)
            node = self.graph.tree.parent[node]
        return mask

    def slots_held(self, first: int) -> np.ndarray:
        n = self.graph.tree.n
        ahead = (self.starts - first) % n
        return np.arange(first, first + ahead.min(initial=n, where=ahead > n // 2)) % n


class ConstantTime(GraphScheme[_Plan]):
    name = "constant-time"

    def prepare(self, component: Component) -> _Plan:
        return _Plan(Spanned(component))

    def encode(self, plan: _Plan, node: int, out: BitWriter) -> None:
        tree, macro, source = plan.graph.tree, plan.macro, plan.graph.number(node)
        row, first, mask = plan.graph.row(source), plan.first_slot[source], plan.mask(source)
        stop = macro.first_visit(macro.number[plan.micro_root[source]])
        for number in (tree.n, first, stop, mask.bit_length()):
            write_number(out, number)
        out.write(mask, mask.bit_length())
        write_sums(out, row[plan.macro_tour], macro.heaviest, BLOCK)
        held = plan.node_in_slot[plan.slots_held(first)]
        write_changes(out, row[held] - row[tree.parent[held]], tree.heaviest)

    def bound(self, component: Component) -> int:
        n, heaviest = component.n, spanning_tree(component).heaviest
        steps, widest = 2 * ((n - 1) // FEWEST_EDGES), min(MOST_EDGES, n)
        return (
            sum(map(number_bound, (n, n - 1, steps, widest)))
            + widest
            + sums_bound(steps, FEWEST_EDGES * heaviest, BLOCK, (n - 1) * heaviest)
            + changes_bound(min(n // 2 + MOST_EDGES, n), heaviest)
        )

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        from apspstore.labels.graphs.kernels import decode_constant_time

        return decode_constant_time(
            a.data, a.position, a.end, b.data, b.position, b.end, BLOCK, MOST_EDGES
        )
