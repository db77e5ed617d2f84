"""`level-ancestor`: from one label, the label of the node any number of edges above it.

Bits: 1/2 log² n + O(log n). Weights play no part.
Lower bound: 1/2 log² n - log n log log n (theorem 1.2).
Choose it: to walk towards the root with nothing but a label.
Decoding: O(log n) word operations, for any number of steps.
Paper: Freedman, Gawrychowski, Nicholson and Weimann, "Optimal distance labeling schemes for
    trees", section 3.6.

`RootedScheme` says where a tree hangs. A label is the way down from the root: so many edges along a
heavy path, then this light child, and so on. Going up shortens it.

    gamma        k, the node's level
    k gammas     the rank of each light child, from 0 for the largest
    Tapered      k + 1 offsets: the edges from the head of each path to its exit (`arrays.py`)

Departures: the paper keeps the address of the head of the node's path. Cutting that short gives
the address of an exit, not of the next head, so a parent would not get its own label. Only the
light pieces are kept here: the offsets already tell the nodes of a path apart. The depth is left
out, being their sum plus k.

In practice: the offsets of real trees are small, and the bound of 228 bits at 100,000 nodes is far
off. A body has 32 bits on average on a random tree of that size, and 39 on a phylogeny of 108,652
nodes.
"""

from apspstore.labels.bits import BitReader, BitWriter, damaged, gamma_bits
from apspstore.labels.scheme import Component, LevelAncestorScheme
from apspstore.labels.trees.arrays import Tapered
from apspstore.labels.trees.base import RootedScheme, most_light_edges
from apspstore.labels.trees.heavy_paths import HeavyPaths, hang

# A deeper level would take a tree of 2**64 nodes.
_MOST_LEVELS = 63


def _write(out: BitWriter, ranks: list[int], offsets: list[int]) -> None:
    out.gamma(len(ranks))
    for rank in ranks:
        out.gamma(rank)
    Tapered.write(out, offsets)


def _read(body: BitReader) -> tuple[list[int], list[int]]:
    level = body.gamma()
    if level > _MOST_LEVELS:
        raise damaged("a number in it is too large")
    ranks = [body.gamma() for _ in range(level)]
    offsets = Tapered(body, level + 1)
    body.finish()
    return ranks, [offsets[index] for index in range(level + 1)]


class LevelAncestor(RootedScheme[HeavyPaths], LevelAncestorScheme[HeavyPaths]):
    name = "level-ancestor"

    def prepare(self, component: Component) -> HeavyPaths:
        parent, _ = hang(component, self.root_of(component))
        return HeavyPaths(parent, [1] * component.n)

    def encode(self, plan: HeavyPaths, node: int, out: BitWriter) -> None:
        exits = plan.exits(node)
        ranks = [plan.rank[plan.head[below]] - 1 for below in exits[1:]]
        _write(out, ranks, [plan.depth[below] - plan.depth[plan.head[below]] for below in exits])

    def bound(self, component: Component) -> int:
        levels = most_light_edges(component.n)
        # The r-th largest child has at most 1/r of the nodes, so the ranks multiply to n at most.
        ranks = 3 * levels
        return gamma_bits(levels) + ranks + Tapered.bound(levels + 1, component.n.bit_length())

    @staticmethod
    def ancestor(a: BitReader, steps: int) -> BitWriter | None:
        ranks, offsets = _read(a)
        while steps > offsets[-1]:
            if not ranks:
                return None
            steps -= offsets.pop() + 1
            ranks.pop()
        offsets[-1] -= steps
        out = BitWriter()
        _write(out, ranks, offsets)
        return out
