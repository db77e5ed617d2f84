"""`euler`: how the distance changes along the Euler tour of a spanning tree, with prefix sums.

Ferragina, Nitto and Venturini, "On compact representations of All-Pairs-Shortest-Path-Distance
matrices", section 5, with one row as a label. 2n log(2W + 1) + o(n) bits, which is 2n log 3 + o(n)
without weights. Decoded in constant time, from the first label and one number of the second.

    number    where the tour first reaches the node
    sums      the distance to each of the tour's 2n - 1 stops; step W, blocks of 256

See `fields.py` for both, and for what becomes of the o(n).

Departure. The paper counts the digits 1 and -1 with a wavelet tree. Sampled sums of packed digits
take the same space, and serve weighted graphs too.
"""

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.graphs.fields import number_bound, sums_bound, write_number, write_sums
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, spanning_tree
from apspstore.labels.scheme import Component

BLOCK = 256


class Euler(GraphScheme[Spanned]):
    name = "euler"

    def prepare(self, component: Component) -> Spanned:
        return Spanned(component)

    def encode(self, plan: Spanned, node: int, out: BitWriter) -> None:
        tree, source = plan.tree, plan.number(node)
        write_number(out, tree.first_visit(source))
        write_sums(out, plan.row(source)[tree.tour], tree.heaviest, BLOCK)

    def bound(self, component: Component) -> int:
        edges, heaviest = component.n - 1, spanning_tree(component).heaviest
        return number_bound(2 * edges) + sums_bound(2 * edges, heaviest, BLOCK, edges * heaviest)

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        from apspstore.labels.graphs.kernels import decode_euler

        return decode_euler(a.data, a.position, a.end, b.data, b.position, b.end, BLOCK)
