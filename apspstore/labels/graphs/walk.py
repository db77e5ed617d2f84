"""`walk`: how the distance changes along half of a closed walk through every node.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", section 3. (n - 1) log(2W + 1) + O(log nW) bits, decoded in O(n).

    delta(n - 1), delta(W)
    stop      log(2n - 2) bits     where the walk first reaches the node
    digits    see `digits.py`      W + the change over each of the next n - 1 steps; radix 2W + 1

Of any two nodes, one is at most half the walk ahead of the other.

Departure. The shortest such walk is NP-hard to find. This one goes down and up every edge of a
spanning tree: 2n - 2 steps, the paper's general case.
"""

import numpy as np

from apspstore.labels.bits import BitReader, BitWriter, damaged, delta_bits, mismatched, width_for
from apspstore.labels.graphs.digits import digits_bound, read_digits, write_digits
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, spanning_tree
from apspstore.labels.scheme import Component


class Walk(GraphScheme[Spanned]):
    name = "walk"

    def prepare(self, component: Component) -> Spanned:
        return Spanned(component)

    def encode(self, plan: Spanned, node: int, out: BitWriter) -> None:
        tree, source = plan.tree, plan.number(node)
        half, stop = tree.n - 1, tree.first_visit(source)
        changes = np.diff(plan.row(source)[tree.tour])
        out.delta(half)
        out.delta(tree.heaviest)
        out.write(stop, width_for(2 * half))
        write_digits(out, np.roll(changes, -stop)[:half] + tree.heaviest, 2 * tree.heaviest + 1)

    def bound(self, component: Component) -> int:
        half, heaviest = component.n - 1, spanning_tree(component).heaviest
        fields = delta_bits(half) + delta_bits(heaviest) + width_for(2 * half)
        return fields + digits_bound(2 * heaviest + 1, half)

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        half, heaviest = a.delta(), a.delta()
        if (half, heaviest) != (b.delta(), b.delta()) or a.remaining != b.remaining:
            raise mismatched("their walks differ")
        start, end = a.read(width_for(2 * half)), b.read(width_for(2 * half))
        if max(start, end) > 2 * half:
            raise damaged("its node is not on the walk")
        if start > end:
            a, b, start, end = b, a, end, start
        holder, steps = (a, end - start) if end - start <= half else (b, 2 * half - end + start)
        return int((read_digits(holder, 2 * heaviest + 1, half)[:steps] - heaviest).sum())
