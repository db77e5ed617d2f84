"""`heavy-path` and `bipartite`: one digit for each of half the edges of a shortest-path tree.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", theorem 4.1. n/2 log(2W + 1) + O(log n log nW) bits, decoded in O(n). In an unweighted
bipartite graph no digit is a change of 0, which leaves n/2 + O(log² n) bits.

The tree is numbered heavy child first. The label of x is

    delta(n), delta(W), delta(spacing - 1)
    delta(offset), delta(lift)      0 and 0; see `additive.py`, which shares this layout
    gamma(paths - 1), gamma(width)
    for each heavy path from the root to x:
        first, last                 its first and last ancestor of x, in log n bits each
        depth of last               `width` bits
    digits                          see `digits.py`; radix ceil(2W / spacing) + 1

There is a digit for each of the n // 2 nodes v after x, counting round from n - 1 to 0, and
`digit * spacing - W` is d(x, v) - d(x, parent of v). The root's digit is 0. `spacing` is 1 in
`heavy-path` and 2 in `bipartite`. Of two nodes, one has the digits of the whole path from their
nearest common ancestor down to the other, and knows its own distance to that ancestor.

Departure. A label has depths, not distances to x, and only for the last node on each heavy path,
since a nearest common ancestor is always one of those.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from apspstore.labels.bits import (
    BitReader,
    BitWriter,
    damaged,
    delta_bits,
    gamma_bits,
    mismatched,
    width_for,
)
from apspstore.labels.graphs.digits import digits_bound, radix_for, read_digits, write_digits
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, heaviest_edge, spanning_tree
from apspstore.labels.scheme import Component, Metric

_bipartite: WeakKeyDictionary[Metric, bool] = WeakKeyDictionary()


class Shape(NamedTuple):
    """What all labels of a component have in common."""

    n: int
    heaviest: int
    spacing: int

    @property
    def radix(self) -> int:
        return radix_for(self.heaviest, self.spacing)


class Skeleton:
    """The tree whose edges get digits: the nodes `kept` of the shortest-path tree."""

    def __init__(self, graph: Spanned, kept: np.ndarray, spacing: int) -> None:
        self.graph = graph
        self.proxy = graph.tree.nearest_marked(kept)
        self.tree = graph.tree.contracted(np.flatnonzero(kept), self.proxy[graph.tree.parent])
        heaviest = self.tree.heaviest
        self.shape = Shape(self.tree.n, heaviest, min(spacing, 2 * heaviest))
        # Python's integers, because the product can pass 64 bits.
        levels = self.tree.level.tolist()
        self.drift = np.array([heaviest * level % self.shape.spacing for level in levels])

    def place(self, node: int) -> tuple[int, int, np.ndarray]:
        """The node of `tree` that `node` stands on, its offset there, and its distances to all."""
        source = self.graph.number(node)
        proxy = int(self.proxy[source])
        row = self.graph.row(source)[self.tree.original]
        return int(self.tree.number[proxy]), source - proxy, row


class _Path(NamedTuple):
    first: int
    last: int
    depth: int


class _Label(NamedTuple):
    shape: Shape
    offset: int
    lift: int
    paths: list[_Path]
    digits: BitReader

    @property
    def node(self) -> int:
        return self.paths[-1].last


class Limits(NamedTuple):
    """No label of a component has larger fields."""

    shape: Shape
    depth: int
    offset: int = 0
    lift: int = 0


class HeavyPath(GraphScheme[Skeleton]):
    name = "heavy-path"
    spacing = 1

    def prepare(self, component: Component) -> Skeleton:
        return Skeleton(Spanned(component), np.ones(component.n, bool), self.spacing)

    def encode(self, plan: Skeleton, node: int, out: BitWriter) -> None:
        tree, (n, heaviest, spacing) = plan.tree, plan.shape
        own, offset, row = plan.place(node)
        paths = tree.heavy_paths(own)
        width = int(tree.depth[own]).bit_length()

        for number in (n, heaviest, spacing - 1, offset, row[own]):
            out.delta(number)
        out.gamma(len(paths) - 1)
        out.gamma(width)
        for first, last in paths:
            out.write(first, width_for(n))
            out.write(last, width_for(n))
            out.write(tree.depth[last], width)

        if spacing > 1:  # round each distance up to the next that digits can reach
            row += (row[0] - row - plan.drift) % spacing
        digits = (row - row[tree.parent] + heaviest) // spacing
        digits[0] = 0
        write_digits(out, np.roll(digits, -own - 1)[: n // 2], plan.shape.radix)

    def limits(self, component: Component) -> Limits:
        n, heaviest = component.n, spanning_tree(component).heaviest
        return Limits(Shape(n, heaviest, self.spacing), (n - 1) * heaviest)

    def bound(self, component: Component) -> int:
        shape, depth, offset, lift = self.limits(component)
        paths, width = shape.n.bit_length(), depth.bit_length()
        numbers = (shape.n, shape.heaviest, shape.spacing - 1, offset, lift)
        return (
            sum(map(delta_bits, numbers))
            + gamma_bits(paths - 1)
            + gamma_bits(width)
            + paths * (2 * width_for(shape.n) + width)
            + digits_bound(shape.radix, shape.n // 2)
        )

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        x, y = _read(a), _read(b)
        if x.shape != y.shape or x.digits.remaining != y.digits.remaining:
            raise mismatched("their trees differ")
        if x.node == y.node:
            return 0 if x.offset == y.offset else x.lift + y.lift
        if x.node > y.node:
            x, y = y, x
        if y.node - x.node > x.shape.n // 2:
            x, y = y, x
        return _follow(x, y) + y.lift


class Bipartite(HeavyPath):
    name = "bipartite"
    spacing = 2

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if fault := super().misfit(metric):
            return fault
        parts = [part for part in metric if part.n > 1]
        if heaviest_edge(metric) > 1 or not all(spanning_tree(p).weight[1:].all() for p in parts):
            return "the graph is weighted"
        if metric not in _bipartite:
            _bipartite[metric] = metric.forest is not None or all(map(_is_bipartite, parts))
        return None if _bipartite[metric] else "the graph is not bipartite"


def _is_bipartite(component: Component) -> bool:
    """Whether every distance is odd between the two sides, and even within them."""
    side = component.row(0) & 1
    return all(
        np.array_equal(component.row(node) & 1, side ^ side[node]) for node in range(component.n)
    )


def _read(reader: BitReader) -> _Label:
    shape = Shape(reader.delta(), reader.delta(), reader.delta() + 1)
    offset, lift = reader.delta(), reader.delta()
    count, width, node_bits = reader.gamma() + 1, reader.gamma(), width_for(shape.n)
    if count > shape.n.bit_length():
        raise damaged("it has too many heavy paths")
    paths: list[_Path] = []
    previous = -1
    for _ in range(count):
        path = _Path(reader.read(node_bits), reader.read(node_bits), reader.read(width))
        if not previous < path.first <= path.last < shape.n or (not paths and path.first):
            raise damaged("its heavy paths are out of order")
        paths.append(path)
        previous = path.last
    return _Label(shape, offset, lift, paths, reader)


def _follow(x: _Label, y: _Label) -> int:
    """The distance from x to the last node on the paths of y, by the digits of x."""
    n, heaviest, spacing = x.shape
    # Two ways down from the root never meet again once they have parted.
    shared = sum(p.first == q.first for p, q in zip(x.paths, y.paths, strict=False))
    fork = min(x.paths[shared - 1], y.paths[shared - 1], key=lambda path: path.last)
    depth = x.paths[-1].depth + x.lift
    level = sum(path.last - path.first + 1 for path in [*x.paths[: shared - 1], fork]) - 1
    # The exact distance to the fork, rounded as the encoder rounded it.
    ticks = depth - fork.depth + (fork.depth - heaviest * level) % spacing

    digits = read_digits(x.digits, x.shape.radix, n // 2)
    below = [(fork.last + 1, y.paths[shared - 1].last), *(path[:2] for path in y.paths[shared:])]
    for first, last in below:
        start, count = (first - x.node - 1) % n, last - first + 1
        # Python's integers, because digits are offset by W and their sum can pass 64 bits.
        ticks += sum(digits[start : start + count].tolist()) * spacing - count * heaviest
    return ticks
