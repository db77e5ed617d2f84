"""`additive`: never below the distance, and at most `error` above it.

Alstrup, Gavoille, Halvorsen and Petersen, "Simpler, faster and shorter labels for distances in
graphs", theorems 6.1 to 6.3 and appendix C. For k >= 0 and D < 2(k + 1)W, labels of

    n / (2(k + 1)) * log(2(k + 1)W + 1 - D) + O(log n log nW)  bits

err by at most 2kW + Q, where Q = ceil(D / (2(k + 1)W - D)). Decoded in O(n / (k + 1)). Here W is
the largest of all components, and D counts ticks.

The layout is that of `heavy_path.py`, with two changes.

Fewer nodes (k). The tree is that of the root and one level in every k + 1, and the label's n and W
are that tree's. A node stands on its nearest ancestor there: `lift` is the distance up to it, and
`offset` tells apart the nodes that share it. The digits of x give its distance to the ancestor of
y, and the lift of y is added.

Fewer digits (D). `spacing` is Q + 1, or twice the label's W if that is less. The digits describe
each d(x, v) rounded up to the next number congruent to d(x, root) - W * level(v) modulo `spacing`.

Departures. The paper adds kW for the lift, where the true lift errs less and needs no special case
for ancestors. Its digit values are spread within [-W, W]; here they are evenly spaced from -W and
may pass W, which takes no more values and gives the rounding a closed form. It bounds the error of
sums from the root, but decodes from the common ancestor, where two errors subtract and the answer
can fall short; so this decoder rounds the distance to that ancestor too.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from apspstore.base.grid import TICK_LIMIT
from apspstore.errors import InputError, InputTypeError
from apspstore.labels.graphs.heavy_path import HeavyPath, Limits, Shape, Skeleton
from apspstore.labels.graphs.spanning import Spanned, heaviest_edge, spanning_tree
from apspstore.labels.scheme import Component, Metric, whole_number, whole_ticks


class Additive(HeavyPath):
    name = "additive"
    options: ClassVar[Mapping[str, Any]] = {"error": 1, "k": None, "D": None}

    def __init__(
        self, metric: Metric, error: float | None = None, k: int | None = None, D: int | None = None
    ) -> None:
        super().__init__(metric)
        if error is None and k is None and D is None:
            raise InputTypeError("this scheme needs the error to allow, as in error=1, or k and D")
        grid, heaviest = metric.oracle.grid, heaviest_edge(metric)
        allowed = None if error is None else whole_ticks("error", error, grid)
        if allowed is not None and k is None and D is None:
            k, D = _shortest(allowed, heaviest, metric.oracle.n)
        self.k = whole_number("k", 0 if k is None else k, 0)
        span = 2 * (self.k + 1) * heaviest
        self.dropped = whole_number("D", 0 if D is None else D, 0)
        if self.dropped >= span:
            raise InputError(f"D must be below 2(k + 1)W = {span}, since W = {heaviest}; not {D}")
        self.spacing = -(-span // (span - self.dropped))
        worst = 2 * self.k * heaviest + self.spacing - 1
        self.error = grid.length(worst)
        if allowed is not None and worst > allowed:
            raise InputError(
                f"k={self.k} and D={self.dropped} can err by {self.error:g}, which is more than "
                f"error={error}; give the error alone to have them chosen"
            )

    def settings(self) -> dict[str, Any]:
        return {"error": self.error, "k": self.k, "D": self.dropped}

    def prepare(self, component: Component) -> Skeleton:
        graph = Spanned(component)
        period = min(self.k, component.n) + 1
        classes = graph.tree.level % period
        kept = classes == np.bincount(classes, minlength=period).argmin()
        kept[0] = True
        return Skeleton(graph, kept, self.spacing)

    def limits(self, component: Component) -> Limits:
        n, heaviest = component.n, spanning_tree(component).heaviest
        shape = Shape(min(1 + n // (self.k + 1), n), (self.k + 1) * heaviest, self.spacing)
        return Limits(shape, (n - 1) * heaviest, n if self.k else 0, self.k * heaviest)


def _shortest(error: int, heaviest: int, n: int) -> tuple[int, int]:
    """The k and D with the fewest bits a node among those that err by at most `error` ticks."""
    choices = []
    for k in range(min(error // (2 * heaviest), n) + 1):
        span = 2 * (k + 1) * heaviest
        radix = -(-span // (error - 2 * k * heaviest + 1)) + 1
        choices.append((math.log2(radix) / (k + 1), k, min(span + 1 - radix, TICK_LIMIT - 1)))
    return min(choices)[1:]
