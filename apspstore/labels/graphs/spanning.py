"""A shortest-path tree of a component, recovered from its distances alone.

A node's parent is the deepest node above it on a shortest path from the root. No node lies between
the two, so their distance is the weight of an edge. Each node tries the nodes above it from the
deepest up: a few on a road network, part of one level in an unweighted graph.
"""

from weakref import WeakKeyDictionary

import numpy as np

from apspstore.labels.graphs.rooted import RootedTree
from apspstore.labels.scheme import Component, Metric, Plan, Scheme

# The pairs asked of the store at once.
BATCH = 2**17

_trees: WeakKeyDictionary[Component, RootedTree] = WeakKeyDictionary()
_faults: WeakKeyDictionary[Metric, str | None] = WeakKeyDictionary()


class GraphScheme(Scheme[Plan]):
    """Beside Θ(n) bits, a stamp that tells stores apart costs nothing."""

    stamp_bits = 16

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if not (cls.needs_metric and metric.oracle.converted):
            return None
        if metric not in _faults:
            _faults[metric] = next(filter(None, map(_fault, metric)), None)
        return _faults[metric]


class Spanned:
    """A component, with its nodes numbered as in its shortest-path tree."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.tree = spanning_tree(component)

    def number(self, node: int) -> int:
        return int(self.tree.number[node])

    def row(self, source: int) -> np.ndarray:
        """The distances from `source`. No tree edge changes them by more than its weight."""
        return self.component.row(int(self.tree.original[source]))[self.tree.original]


def spanning_tree(component: Component) -> RootedTree:
    if component not in _trees:
        if component.metric.forest is not None:
            parent = component.tree[0]
            depth = component.row(int(parent.argmin()))
        else:
            depth = component.row(0)
            parent = _find_parents(component, depth)
        _trees[component] = RootedTree(parent, depth)
    return _trees[component]


def heaviest_edge(metric: Metric) -> int:
    """The largest W of any component."""
    return max((spanning_tree(part).heaviest for part in metric if part.n > 1), default=1)


def _find_parents(component: Component, depth: np.ndarray) -> np.ndarray:
    by_depth = np.argsort(depth, kind="stable")
    # A node at no distance from the root hangs from it.
    parent = np.zeros(component.n, np.int64)
    parent[0] = -1
    orphans = by_depth[depth[by_depth] > 0]
    cursor = np.searchsorted(depth[by_depth], depth[orphans]) - 1
    span = 2
    # This ends, because every node would accept the root.
    while len(orphans):
        span = max(min(2 * span, BATCH // len(orphans)), 1)
        tried = by_depth[np.maximum(cursor[:, None] - np.arange(span), 0)]
        via = depth[tried] + component.ticks(tried, orphans[:, None])
        on_path = via == depth[orphans, None]
        found = on_path.any(axis=1)
        parent[orphans[found]] = tried[found, on_path[found].argmax(axis=1)]
        orphans, cursor = orphans[~found], cursor[~found] - span
    return parent


def _fault(component: Component) -> str | None:
    """Why the schemes cannot label this part of a matrix. It takes reading every row.

    They need less than a metric: digits are in range, and decode rightly, if the triangle
    inequality holds wherever one side is an edge of the tree.
    """
    positions = component.positions
    for node in range(component.n):
        row = component.row(node)
        if row.min() < 0:
            return (
                f"positions {positions[node]} and {positions[row.argmin()]} are infinitely far "
                "apart although finite distances lead from one to the other"
            )
        tree = spanning_tree(component)
        row = row[tree.original]
        broken = np.abs(row - row[tree.parent]) > tree.weight
        if broken.any():
            above, below = positions[tree.original[[tree.parent[broken.argmax()], broken.argmax()]]]
            return (
                f"the distances between positions {positions[node]}, {above} and {below} break "
                "the triangle inequality, as given or once rounded to the store's resolution"
            )
    return None
