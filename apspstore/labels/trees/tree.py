"""`tree`: exact distances on any tree.

Bits: 1/2 log² n + O(log n). Weights up to W add (1 + log n) log W.
Lower bound: 1/4 log² n - O(log n) (theorem 5.5).
Choose it: for exact distances on a tree that is no caterpillar.
Decoding: O(1) word operations.
Paper: Alstrup, Gørtz, Halvorsen and Porat, "Distance labeling schemes for trees", theorem 5.2.

The nearest common ancestor w of two nodes is an exit (`heavy_paths.py`) of one of them, say u.
Then d(u, v) = depth(v) - depth(u) + 2 d(u, w). The exit of level i lies in a subtree of at most
n / 2**i nodes, so each distance to an exit needs one bit less than the one before.

    address      `address.py`, of a node of level k
    delta        depth: the distance from the root
    Tapered      k distances, to the exits of level 0 to k - 1 (`arrays.py`)

Departures: the distances are to the exits, not to their light children, which lets edges have
weights. The widths start from what this label needs, not from log n, and have a ceiling.

In practice: the O(log n) is most of a label, since real trees have far fewer than log n levels. On
a random tree of 100,000 nodes a body has 60 bits on average, 31 of them the address, against a
bound of 269. On a phylogeny of 108,652 nodes with weights of five decimals it has 107.
"""

from collections.abc import Callable

import numpy as np

from apspstore.labels.bits import BitReader, BitWriter, delta_bits
from apspstore.labels.scheme import Component
from apspstore.labels.trees.address import Address
from apspstore.labels.trees.arrays import Tapered
from apspstore.labels.trees.base import TreeScheme, heaviest, most_light_edges, reach
from apspstore.labels.trees.heavy_paths import HeavyPaths, hang

_WORTH_A_KERNEL = 256  # labels


def write_position(tree: HeavyPaths, node: int, out: BitWriter) -> list[int]:
    """Write the address and the depth of `node`. Returns its distances to the exits above it."""
    exits = tree.exits(node)
    Address.of(tree, exits).write(out)
    out.delta(tree.depth[node])
    return [tree.depth[node] - tree.depth[above] for above in exits[:-1]]


def position_bound(component: Component) -> int:
    return Address.bound(component.n) + delta_bits(reach(component))


def climbs_bound(n: int, most_weight: int) -> int:
    """The most bits after the depth."""
    return Tapered.bound(most_light_edges(n), (n * most_weight).bit_length())


def distance_by_exit(
    a: BitReader, b: BitReader, read_climb: Callable[[BitReader, int, int], int]
) -> int:
    """Decode two labels that open with `write_position`.

    `read_climb(rest, count, level)` gives one of the `count` distances in the rest of a label.
    """
    u, v = Address.read(a), Address.read(b)
    level, u_dominates = u.meet(v)
    if not u_dominates:
        u, a, b = v, b, a
    descent = b.delta() - a.delta()
    return descent + (2 * read_climb(a, u.level, level) if level < u.level else 0)


class Tree(TreeScheme[HeavyPaths]):
    name = "tree"

    def prepare(self, component: Component) -> HeavyPaths:
        return HeavyPaths(*hang(component))

    def encode(self, plan: HeavyPaths, node: int, out: BitWriter) -> None:
        Tapered.write(out, write_position(plan, node, out))

    def encode_all(
        self, plan: HeavyPaths, nodes: np.ndarray, header: BitWriter
    ) -> list[bytes] | None:
        if len(nodes) < _WORTH_A_KERNEL:
            return None
        from apspstore.labels.compiled.tree_encoder import encode_all

        return encode_all(plan, nodes, header)

    def bound(self, component: Component) -> int:
        return position_bound(component) + climbs_bound(component.n, heaviest(component))

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> int:
        return distance_by_exit(a, b, lambda rest, count, level: Tapered(rest, count)[level])
