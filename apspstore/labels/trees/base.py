"""What all tree schemes share: the demand for a forest, roots, and bounds on a tree."""

from typing import Any

from apspstore.base.grid import TICK_LIMIT
from apspstore.errors import InputError
from apspstore.labels.scheme import Component, Metric, Plan, Scheme, whole_number


class TreeScheme(Scheme[Plan]):
    """A scheme for forests, whose components are its trees."""

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if metric.forest is not None:
            return None
        if metric.oracle.converted:
            return (
                "a store made from a matrix records no tree, nor does one made with among; "
                "build it from all of the tree's edges"
            )
        return "the graph is not a tree or a forest"


class RootedScheme(TreeScheme[Plan]):
    """A scheme whose answers depend on the root.

    The root is the node at position `root`, or else the one that the store's source named. A tree
    that does not hold that node hangs from its first.
    """

    options = {"root": None}  # noqa: RUF012

    def __init__(self, metric: Metric, root: int | None = None) -> None:
        super().__init__(metric)
        self._root = metric.oracle.root if root is None else whole_number("root", root, 0)
        if self._root is not None and self._root >= metric.oracle.n:
            raise InputError(f"root must be a position below {metric.oracle.n}, not {root}")

    def settings(self) -> dict[str, Any]:
        return {} if self._root is None else {"root": self._root}

    def root_of(self, component: Component) -> int:
        if self._root is None or self.metric.component_of[self._root] != component.number:
            return 0
        return int(self.metric.local[self._root])


def most_light_edges(n: int) -> int:
    """floor(log n): each light edge on the way down from the root halves the subtree."""
    return n.bit_length() - 1


def heaviest(component: Component) -> int:
    """W, the largest weight of a tree."""
    return int(component.tree[1].max())


def unweighted(component: Component) -> bool:
    """Whether every edge of a tree is one tick long."""
    return int((component.tree[1] == 1).sum()) == component.n - 1


def reach(component: Component) -> int:
    """(n - 1) W, which no distance in a tree exceeds."""
    return min((component.n - 1) * heaviest(component), TICK_LIMIT)
