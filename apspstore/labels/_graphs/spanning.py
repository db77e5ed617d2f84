"""A shortest-path tree of a component, recovered from its distances alone.

A node's parent is the deepest node above it on a shortest path from the root. No node lies between
the two, so their distance is the weight of an edge. Each node tries the nodes above it from the
deepest up: a few on a road network, part of one level in an unweighted graph.
"""

from weakref import WeakKeyDictionary

import numpy as np

from apspstore.errors import InputError
from apspstore.labels._graphs.rooted import RootedTree
from apspstore.labels._scheme import Component, Metric, Plan, Scheme

# The pairs asked of the store at once.
BATCH = 2**17

_trees: WeakKeyDictionary[Component, RootedTree] = WeakKeyDictionary()


class GraphScheme(Scheme[Plan]):
    """Beside Θ(n) bits, a stamp that tells stores apart costs nothing."""

    stamp_bits = 16


class Spanned:
    """A component, with its nodes numbered as in its shortest-path tree."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.tree = spanning_tree(component)

    def number(self, node: int) -> int:
        return int(self.tree.number[node])

    def row(self, source: int) -> np.ndarray:
        """The distances from `source`, which change along no tree edge by more than its weight.

        Every scheme's digits are in range, and decode rightly, if its rows pass this check.
        """
        tree = self.tree
        row = self.component.row(int(tree.original[source]))[tree.original]
        broken = (np.abs(row - row[tree.parent]) > tree.weight) | (row < 0)
        if broken.any():
            node = broken.argmax()
            raise _no_metric(self.component, tree.original[[source, tree.parent[node], node]])
        return row


def spanning_tree(component: Component) -> RootedTree:
    if component not in _trees:
        if component.metric.forest is not None:
            parent = component.tree[0]
            depth = component.row(int(parent.argmin()))
        else:
            depth = component.row(0)
            if depth.min() < 0:
                raise _no_metric(component, np.array([0, depth.argmin()]))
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


def _no_metric(component: Component, nodes: np.ndarray) -> InputError:
    positions = ", ".join(map(str, component.positions[nodes]))
    return InputError(
        f"the distances between positions {positions} break the triangle inequality, so they are "
        "not those of a graph; only the scheme 'trivial' can label such a matrix"
    )
