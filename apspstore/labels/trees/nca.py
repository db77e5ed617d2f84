"""`nca`: from two labels, the label of the nearest common ancestor. Weights play no part.

Bits: 4 log n + O(log log n).
Lower bound: log n, since labels are distinct.
Choose it: to find where two lineages meet, or whether one node lies under another.
Decoding: O(1) word operations.
Paper: Freedman, Gawrychowski, Nicholson and Weimann, "Optimal distance labeling schemes for
    trees", lemma 2.1, with the heavy and light pieces of its section 3.6.

`RootedScheme` says where a tree hangs. The body is the node's address (`address.py`), and the
ancestor's is a prefix of the pieces of one of the two.

    gamma(level)   the lengths of the 2 level + 1 pieces, in unary   the pieces

Departures: the paper cites the scheme and gives no code for the pieces. These may be empty, and
need not be free of prefixes since their lengths are given.

In practice: a body has 31 bits on average on a random tree of 100,000 nodes, and 34 on a phylogeny
of 108,652 nodes. The bound for both is 74.
"""

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.scheme import CommonAncestorScheme, Component
from apspstore.labels.trees.address import Address
from apspstore.labels.trees.base import RootedScheme
from apspstore.labels.trees.heavy_paths import HeavyPaths, hang


class CommonAncestor(RootedScheme[HeavyPaths], CommonAncestorScheme[HeavyPaths]):
    name = "nca"

    def prepare(self, component: Component) -> HeavyPaths:
        return HeavyPaths(*hang(component, self.root_of(component)))

    def encode(self, plan: HeavyPaths, node: int, out: BitWriter) -> None:
        Address.of(plan, plan.exits(node)).write(out)

    def bound(self, component: Component) -> int:
        return Address.bound(component.n)

    @staticmethod
    def common_ancestor(a: BitReader, b: BitReader) -> BitWriter:
        u, v = Address.read(a), Address.read(b)
        a.finish()
        b.finish()
        level, u_dominates = u.meet(v)
        out = BitWriter()
        (u if u_dominates else v).exit(level).write(out)
        return out
