"""`caterpillar`: exact distances on a tree whose inner nodes form a path, the *spine*.

Bits: 2 log n - log log n + O(log log log n). Weights up to W add 2 log W + O(log log W).
Lower bound: 2 log n - log log n - O(1) (theorem 4.2).
Choose it: for a caterpillar that is not a path.
Decoding: O(1) word operations.
Paper: Alstrup, Gørtz, Halvorsen and Porat, "Distance labeling schemes for trees", theorem 4.1.

A label has the node's point on the spine and its number among the leaves there, 0 on the spine.
Where there are at most n/k leaves, the number is short. Fewer than k points have more, and these
are the marks of a ruler (`ruler.py`), so that the point is short.

    weight    0 if it is 1 for a leaf or 0 on the spine; or 1, delta(weight of the leaf's edge)
    gamma     of 2s or -2s - 1, where the next field is s bits longer than the last
    point     as the ruler writes it
    number    without leading zeros

Departures: weights, with spine nodes at distance 0 counting as one point. The two fields are only
as long as their values, and are told apart by the difference s. The root is not made a mark.
k is log n / (4 log log n), to pay for the ruler's header, and at least 2.

In practice: k is 2 for every n that fits in a computer, so the saving is one bit, and the header
costs more. On the lower bound's caterpillar of 131,071 nodes, where 2 log n is 34, a body has 31
bits on average against a bound of 46; `tree` has 56.
"""

from collections import Counter
from typing import NamedTuple

from apspstore.labels.bits import BitReader, BitWriter, damaged, delta_bits, gamma_bits
from apspstore.labels.scheme import Component, Metric
from apspstore.labels.trees.base import TreeScheme, heaviest, reach, unweighted
from apspstore.labels.trees.ruler import Ruler, mark_bits, point_bits, read_point
from apspstore.labels.trees.spine import degrees, hang_from_end


class Place(NamedTuple):
    point: int
    number: int
    weight: int


class Spine(NamedTuple):
    ruler: Ruler
    places: list[Place]


def _most_marks(n: int) -> int:
    log_n = n.bit_length()
    return max(2, log_n // (4 * log_n.bit_length()))


def _fields_bound(point: int, number: int) -> int:
    """Shorter fields may differ more, but never cost 2 bits more for that than they save."""
    return gamma_bits(2 * abs(point - number)) + 2 + point + number


def _read(body: BitReader) -> Place:
    weight = body.delta() if body.read(1) else None
    half, negative = divmod(body.gamma(), 2)
    point_length, odd = divmod(body.remaining + (-half - 1 if negative else half), 2)
    if odd:
        raise damaged("its fields do not add up to its length")
    point = read_point(body.take(point_length))
    number = body.read(body.remaining)
    return Place(point, number, min(number, 1) if weight is None else weight)


class Caterpillar(TreeScheme[Spine]):
    name = "caterpillar"

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if metric.forest is not None:
            parent = metric.forest[0]
            if (degrees(parent, degrees(parent) > 1) > 2).any():
                return "the graph is not a caterpillar: its inner nodes do not form a path"
        return super().misfit(metric)

    def prepare(self, component: Component) -> Spine:
        tree = hang_from_end(component, degrees(component.tree[0]) > 1)
        leaves_at: Counter[int] = Counter()
        places = []
        for node, depth in enumerate(tree.depth):
            if tree.children[node] or node == tree.root:
                places.append(Place(depth, 0, 0))
            else:
                point = tree.depth[tree.parent[node]]
                leaves_at[point] += 1
                places.append(Place(point, leaves_at[point], depth - point))
        k = _most_marks(component.n)
        crowded = sorted(point for point, leaves in leaves_at.items() if leaves * k > component.n)
        return Spine(Ruler(reach(component), k, crowded), places)

    def encode(self, plan: Spine, node: int, out: BitWriter) -> None:
        point, number, weight = plan.places[node]
        out.write(weight != min(number, 1), 1)
        if weight != min(number, 1):
            out.delta(weight)
        field = BitWriter()
        plan.ruler.write(field, point)
        surplus = field.length - number.bit_length()
        out.gamma(2 * surplus if surplus >= 0 else -2 * surplus - 1)
        out.extend(field)
        out.write(number, number.bit_length())

    def bound(self, component: Component) -> int:
        n, length, k = component.n, reach(component), _most_marks(component.n)
        weight = 1 if unweighted(component) else 1 + delta_bits(heaviest(component))
        crowded = _fields_bound(mark_bits(length, k), n.bit_length())
        return weight + max(crowded, _fields_bound(point_bits(length, k), (n // k).bit_length()))

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> int:
        u, v = _read(a), _read(b)
        return 0 if u == v else abs(u.point - v.point) + u.weight + v.weight
