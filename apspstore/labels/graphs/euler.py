"""`euler`: how the distance changes along the Euler tour of a spanning tree, with prefix sums.

Ferragina, Nitto and Venturini, "On compact representations of All-Pairs-Shortest-Path-Distance
matrices", section 5, with one row as a label. 2n log(2W + 1) bits and a few in a hundred more,
where the paper has o(n) more. Decoded in constant time, from the label whose node the tour reaches
later and one number of the other.

    number    where the tour first reaches the node
    sums      the distance to each of the tour's 2n - 1 stops; step W, blocks of 256, groups of 16

With `half=True` the sums end at the node's own stop, as in corollary 2. The longest label is then
hardly shorter, but all together take at most half.

See `fields.py` for both fields, and for what becomes of the o(n).

Departure. The paper counts the digits 1 and -1 with a wavelet tree. Sampled sums of packed digits
take the same space, and serve weighted graphs too.
"""

from typing import Any

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.graphs.fields import (
    GROUP,
    TOUR_BLOCK,
    number_bound,
    sums_bound,
    write_number,
    write_sums,
)
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, spanning_tree
from apspstore.labels.scheme import Component, Metric, flag


class Euler(GraphScheme[Spanned]):
    name = "euler"
    options = {"half": None}  # noqa: RUF012

    def __init__(self, metric: Metric, half: bool = False) -> None:
        super().__init__(metric)
        self._half = flag("half", half)

    def settings(self) -> dict[str, Any]:
        return {"half": True} if self._half else {}

    def prepare(self, component: Component) -> Spanned:
        return Spanned(component)

    def encode(self, plan: Spanned, node: int, out: BitWriter) -> None:
        tree, source = plan.tree, plan.number(node)
        stop = tree.first_visit(source)
        tour = tree.tour[: stop + 1] if self._half else tree.tour
        write_number(out, stop)
        write_sums(out, plan.row(source)[tour], tree.heaviest, TOUR_BLOCK, GROUP)

    def bound(self, component: Component) -> int:
        edges, heaviest = component.n - 1, spanning_tree(component).heaviest
        sums = sums_bound(2 * edges, heaviest, TOUR_BLOCK, GROUP, edges * heaviest)
        return number_bound(2 * edges) + sums

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        from apspstore.labels.compiled.euler import decode_pair

        return decode_pair(*a.span(), *b.span())
