"""Rooted trees and their heavy paths. Nothing here recurses, so any depth will do."""

from functools import cached_property

import numpy as np

from apspstore.labels.scheme import Component

NO_NODE = -1


def hang(component: Component, root: int = 0) -> tuple[list[int], list[int]]:
    """Each node's parent and the weight up to it, when the tree hangs from `root`."""
    parent, weight = (column.tolist() for column in component.tree)
    node, new_parent, new_weight = root, NO_NODE, 0
    while node != NO_NODE:
        old_parent, old_weight = parent[node], weight[node]
        parent[node], weight[node] = new_parent, new_weight
        node, new_parent, new_weight = old_parent, node, old_weight
    return parent, weight


class HeavyPaths:
    """A tree cut into paths, so that the way from the root to a node meets 1 + log n at most.

    A path starts at its *head* and follows the largest child. The edges between paths are
    *light*, and a path's *level* is the number of them above it. A node's *exits* are where the
    way down to it leaves each path, and lastly the node itself: the papers' significant ancestors.
    """

    def __init__(self, parent: list[int], weight: list[int]) -> None:
        n = len(parent)
        self.parent = parent
        self.children: list[list[int]] = [[] for _ in range(n)]
        for node, above in enumerate(parent):
            if above != NO_NODE:
                self.children[above].append(node)
        self.root = parent.index(NO_NODE)
        self.top_down = [self.root]
        self.depth = [0] * n
        for node in self.top_down:
            for child in self.children[node]:
                self.depth[child] = self.depth[node] + weight[child]
                self.top_down.append(child)

        self.size = self._own_sizes()
        for node in self.top_down[:0:-1]:
            self.size[parent[node]] += self.size[node]

        self.heavy = [NO_NODE] * n
        self.head = list(range(n))
        # A head's place among the light children of its parent, from 1 for the largest.
        self.rank = [0] * n
        for node in self.top_down:
            if children := self.children[node]:
                children.sort(key=self.size.__getitem__, reverse=True)
                goes_on = self._goes_on(self.head[node], children[0])
                if goes_on:
                    self.heavy[node], self.head[children[0]] = children[0], self.head[node]
                for rank, child in enumerate(children, 0 if goes_on else 1):
                    self.rank[child] = rank

    def _own_sizes(self) -> list[int]:
        """What each node adds to the size of a subtree."""
        return [1] * len(self.parent)

    def _goes_on(self, head: int, largest_child: int) -> bool:
        return True

    @cached_property
    def columns(self) -> np.ndarray:
        """The lists that a kernel needs, as the rows of one array."""
        lists = self.parent, self.head, self.heavy, self.size, self.rank, self.depth
        return np.array(lists, np.int64)

    def light_size(self, node: int) -> int:
        """The size of the subtree of `node` without that of its heavy child."""
        heavy = self.heavy[node]
        return self.size[node] - (0 if heavy == NO_NODE else self.size[heavy])

    def exits(self, node: int) -> list[int]:
        """One node for each level, from the root's path down to `node`."""
        found = []
        while node != NO_NODE:
            found.append(node)
            node = self.parent[self.head[node]]
        return found[::-1]
