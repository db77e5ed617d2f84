"""`additive-constant-time` and `bipartite-constant-time`: fewer digit values, over micro trees.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", the remark after theorem 6.2. The options, the errors and the leading terms are those of
`additive` and `bipartite`. Where a digit is one bit, as on an unweighted graph that is bipartite or
is allowed an error of 1, a label has n/2 + O(n log log n / log n) bits and is decoded in O(1) word
operations. Wider digits are summed one by one, O(log n) at most, and lose a little to their words.

    number    spacing
    number    offset, and
    number    lift, both as in `additive.py`
    the body of `constant_time.py`, for the tree of the nodes that `additive.py` keeps

If that tree's n has b bits, its micro trees have 16b to 32b - 1 edges, and a group of the macro
sums has b blocks. The macro sums are exact. The digits have this spacing, and describe each d(x, v)
rounded up to the next number congruent to d(x, r) - W * (the edges from r down to v), where r is
the root of the micro tree of v. In a bipartite graph, with a spacing of 2, that moves none.

Departure. The paper states the result and gives no construction.
"""

from typing import Any

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.graphs.additive import Additive
from apspstore.labels.graphs.fields import number_bound, write_number
from apspstore.labels.graphs.heavy_path import Bipartite, HeavyPath, Skeleton
from apspstore.labels.graphs.micro_trees import MicroTrees, body_bound, growing
from apspstore.labels.graphs.spanning import GraphScheme
from apspstore.labels.scheme import Component, Metric


class _Rounded(GraphScheme[tuple[Skeleton, MicroTrees]]):
    """The nodes and digit values of a scheme of `heavy_path.py`, laid out for constant time."""

    def __init__(self, linear: HeavyPath) -> None:
        super().__init__(linear.metric)
        self._linear = linear

    def settings(self) -> dict[str, Any] | None:
        return self._linear.settings()

    def prepare(self, component: Component) -> tuple[Skeleton, MicroTrees]:
        skeleton = self._linear.prepare(component)
        n, _, spacing = skeleton.shape
        return skeleton, MicroTrees(skeleton.tree, growing(n), spacing)

    def encode(self, plan: tuple[Skeleton, MicroTrees], node: int, out: BitWriter) -> None:
        skeleton, micro_trees = plan
        own, offset, row = skeleton.place(node)
        for number in (skeleton.shape.spacing, offset, row[own]):
            write_number(out, number)
        micro_trees.write(out, own, row)

    def bound(self, component: Component) -> int:
        shape, farthest, offset, lift = self._linear.limits(component)
        # The tree may have fewer nodes than its limit, and so smaller micro trees.
        counts = (min(2**bits - 1, shape.n) for bits in range(1, shape.n.bit_length() + 1))
        body = max(body_bound(shape._replace(n=n), farthest, growing(n)) for n in counts)
        return sum(map(number_bound, (shape.spacing, offset, lift))) + body

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        from apspstore.labels.compiled.micro_trees import decode_pair

        return decode_pair(*a.span(), *b.span(), True)


class BipartiteConstantTime(_Rounded):
    name = "bipartite-constant-time"

    def __init__(self, metric: Metric) -> None:
        super().__init__(Bipartite(metric))

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        return Bipartite.misfit(metric)


class AdditiveConstantTime(_Rounded):
    name = "additive-constant-time"
    options = Additive.options

    def __init__(
        self, metric: Metric, error: float | None = None, k: int | None = None, D: int | None = None
    ) -> None:
        super().__init__(Additive(metric, error, k, D))
