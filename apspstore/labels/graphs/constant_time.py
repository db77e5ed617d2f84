"""`constant-time`: a macro sum to the root of a micro tree, and a micro sum within it.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", theorem 5.3. n/2 log(2W + 1) + n/63 log(254W + 1) bits and a few in a hundred more, decoded
in constant time. Without weights that is 0.92n, where the theorem has 0.79n + o(n).

The edges of a spanning tree are cut into micro trees of 127 to 253 edges, and a smaller one at the
root. Their nodes, but for their roots, fill the slots 0 to n - 1 one micro tree after another; the
root of the whole tree is counted with the smaller one. The roots of the micro trees form the macro
tree. With the fields of `fields.py`, the label of x is

    number    n
    number    the first slot of its micro tree
    number    where the Euler tour of the macro tree first reaches the root of its micro tree
    number    the width of the mask; then the mask, whose bit i, from the lowest, is set if the
              node in slot i of the micro tree is x or an ancestor of x
    sums      the distance to each stop of that tour; blocks of 64, groups of 16
    digits    d(x, v) - d(x, parent of v) for the v in each slot, counting round, from its own
              micro tree to the last that starts at most n // 2 slots later; step W

Of two nodes, one has the digits of the other's micro tree.

Departures. The paper's micro trees have O(log n / log W) edges so that tables can unpack and sum
them, but at that size the macro sums outweigh the digits for any n that fits in a computer. These
are a fixed few words long and are summed by a bounded loop, with no table, so the macro sums stay a
fixed share of the label; those of `rounded.py` grow. Digits run on from one micro tree to the next,
so no bits are lost between them. In proposition 5.1 (ii), x and y are to be swapped: one label has
the micro tree of the *other* node.
"""

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.graphs.heavy_path import Shape
from apspstore.labels.graphs.micro_trees import FIXED, MicroTrees, body_bound
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, spanning_tree
from apspstore.labels.scheme import Component


class ConstantTime(GraphScheme[tuple[Spanned, MicroTrees]]):
    name = "constant-time"

    def prepare(self, component: Component) -> tuple[Spanned, MicroTrees]:
        graph = Spanned(component)
        return graph, MicroTrees(graph.tree, FIXED)

    def encode(self, plan: tuple[Spanned, MicroTrees], node: int, out: BitWriter) -> None:
        graph, micro_trees = plan
        source = graph.number(node)
        micro_trees.write(out, source, graph.row(source))

    def bound(self, component: Component) -> int:
        n, heaviest = component.n, spanning_tree(component).heaviest
        return body_bound(Shape(n, heaviest, 1), (n - 1) * heaviest, FIXED)

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        from apspstore.labels.compiled.micro_trees import decode_pair

        return decode_pair(*a.span(), *b.span(), False)
