"""`path`: exact distances on a weighted path of k nodes and length D.

Bits: (k-1)/k log D + 3 log k + O(1), and never above log D + 2. With weights up to W, that is
    (k-1)/k log W + O(log k).
Lower bound: (k-1)/k log W + Ω(log k) (theorem 3.2).
Choose it: for any path. It is the shortest scheme there.
Decoding: O(1) word operations.
Paper: Alstrup, Gørtz, Halvorsen and Porat, "Distance labeling schemes for trees", theorem 3.1.

A label is the node's distance from one end. All are shifted so that node i has only zeros in its
i-th of k segments, and leaves them out (`ruler.py`).

    gamma(k - 1)   i, in ceil(log k) bits   the shifted distance without segment i
    gamma(0)       the plain distance                       where that is no longer

Departures: the plain form, and zero weights. Segments have equal length, with any bits left over
above them. The frame gives the label's length, for O(log log D) bits more.

In practice: the saving of (log D)/k pays for the 3 log k bits only on a handful of nodes with huge
weights. With D = 2**48, a body has 30 bits for k = 2, 39 for k = 3, 45 for k = 4, and the plain 50
from k = 6 on. Every unweighted path uses the plain form: 18 bits for 100,000 nodes.
"""

from typing import NamedTuple

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.scheme import Component, Metric
from apspstore.labels.trees.base import TreeScheme
from apspstore.labels.trees.ruler import Ruler, mark_bits, read_point
from apspstore.labels.trees.spine import degrees, hang_from_end


class Line(NamedTuple):
    ruler: Ruler
    points: list[int]


def _both_forms(component: Component) -> tuple[int, int]:
    """The bits of the plain form, and of the form with a segment left out."""
    length = int(component.tree[1].sum())
    return 1 + length.bit_length(), mark_bits(length, max(component.n, 2))


class Path(TreeScheme[Line]):
    name = "path"

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if metric.forest is not None and (degrees(metric.forest[0]) > 2).any():
            return "the graph is not a path: a node has more than two neighbours"
        return super().misfit(metric)

    def prepare(self, component: Component) -> Line:
        points = hang_from_end(component).depth
        plain, marked = _both_forms(component)
        marks = sorted(set(points)) if marked < plain else []
        return Line(Ruler(max(points), max(component.n, 2), marks), points)

    def encode(self, plan: Line, node: int, out: BitWriter) -> None:
        plan.ruler.write(out, plan.points[node])

    def bound(self, component: Component) -> int:
        return min(_both_forms(component))

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> int:
        return abs(read_point(a) - read_point(b))
