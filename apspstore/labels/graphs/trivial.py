"""`trivial`: a node's rank and its whole row. Günther, "Distance Labelings", section 1.

n log(diameter) bits, so at most about n log n without weights. Decoding reads one entry.

    delta(n), gamma(width), gaps (1 bit), rank (log n bits), n entries of `width` bits

An entry is the distance plus `gaps`, which is set if the row has a node that cannot be reached; 0
then stands for that. The paper's graphs are undirected and exact, but a copy of a row needs
neither: this is the one scheme for directed and approximate stores and for a matrix that is no
metric. It answers as the store does, from the first label to the second.
"""

import math

from apspstore.labels.bits import (
    BitReader,
    BitWriter,
    delta_bits,
    gamma_bits,
    mismatched,
    width_for,
)
from apspstore.labels.graphs.spanning import GraphScheme
from apspstore.labels.scheme import Component


class Trivial(GraphScheme[Component]):
    name = "trivial"
    needs_metric = False

    def prepare(self, component: Component) -> Component:
        return component

    def encode(self, plan: Component, node: int, out: BitWriter) -> None:
        row = plan.row(node)
        gaps = int(row.min() < 0)
        width = (int(row.max()) + gaps).bit_length()
        out.delta(plan.n)
        out.gamma(width)
        out.write(gaps, 1)
        out.write(node, width_for(plan.n))
        out.array(row + gaps, width)

    def bound(self, component: Component) -> int:
        n, oracle = component.n, self.metric.oracle
        may_have_gaps = oracle.directed or oracle.converted
        if may_have_gaps or oracle.approximate:
            # Without symmetry and the triangle inequality, one row says nothing about the rest.
            diameter = max(int(component.row(node).max()) for node in range(n))
        else:
            diameter = 2 * int(component.row(0).max())
        width = (diameter + may_have_gaps).bit_length()
        return delta_bits(n) + gamma_bits(width) + 1 + width_for(n) + n * width

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        (n, width, gaps, _, row), (other_n, _, _, rank, _) = _read(a), _read(b)
        if n != other_n:
            raise mismatched("their graphs differ in size")
        ticks = row.peek(rank * width, width) - gaps
        return math.inf if ticks < 0 else ticks


def _read(reader: BitReader) -> tuple[int, int, int, int, BitReader]:
    n, width, gaps = reader.delta(), reader.gamma(), reader.read(1)
    rank, row = reader.read(width_for(n)), reader.take(n * width)
    reader.finish()
    return n, width, gaps, rank, row
