"""A rooted tree, renumbered so that what the schemes need of it is arithmetic."""

from functools import cached_property

import numpy as np


class RootedTree:
    """A tree numbered depth first with the largest child first, so a heavy path is a range.

    `original[v]` is the caller's name for node v and `number` is the inverse. The other arrays are
    indexed by the new numbers. The root is 0 and is its own parent.
    """

    def __init__(self, parent: np.ndarray, depth: np.ndarray) -> None:
        """`parent` is -1 at the root, and `depth` is each node's distance from it in ticks."""
        self.n = len(parent)
        number, size, level = _heavy_first(parent.tolist())
        self.number = np.array(number)
        self.original = np.argsort(self.number)
        self.parent = np.where(parent < 0, 0, self.number[parent])[self.original]
        self.size = np.array(size)[self.original]
        self.level = np.array(level)[self.original]
        self.depth = depth[self.original]
        self.weight = self.depth - self.depth[self.parent]
        # At least 1, so that no radix is less than 2.
        self.heaviest = max(int(self.weight.max()), 1)

    def first_visit(self, node: int) -> int:
        """Where `tour` first reaches `node`."""
        return int(2 * node - self.level[node])

    @cached_property
    def tour(self) -> np.ndarray:
        """The 2n - 1 stops of the walk from the root down and up every edge."""
        nodes = np.arange(1, self.n)
        down = 2 * nodes - self.level[1:]
        stops = np.zeros(2 * self.n - 1, np.int64)
        stops[down] = nodes
        stops[down + 2 * self.size[1:] - 1] = self.parent[1:]
        return stops

    @cached_property
    def _apex(self) -> np.ndarray:
        nodes = np.arange(self.n)
        return np.maximum.accumulate(np.where(self.parent == nodes - 1, 0, nodes))

    def heavy_paths(self, node: int) -> list[tuple[int, int]]:
        """The first and last ancestor of `node` on each heavy path, from the root down."""
        paths = [(int(self._apex[node]), node)]
        while paths[-1][0]:
            last = int(self.parent[paths[-1][0]])
            paths.append((int(self._apex[last]), last))
        return paths[::-1]

    def nearest_marked(self, marked: np.ndarray) -> np.ndarray:
        """Each node's nearest marked ancestor, which may be itself. The root must be marked."""
        above = np.where(marked, np.arange(self.n), self.parent)
        while not marked[above].all():
            above = above[above]
        return above

    def contracted(self, kept: np.ndarray, above: np.ndarray) -> "RootedTree":
        """The tree of the sorted nodes `kept`, 0 among them, where v hangs from `above[v]`."""
        parent = np.searchsorted(kept, above[kept])
        parent[0] = -1
        tree = RootedTree(parent, self.depth[kept])
        # The caller's names are the numbers in this tree, not the places in `kept`.
        number = np.full(self.n, -1)
        number[kept] = tree.number
        tree.number, tree.original = number, kept[tree.original]
        return tree


def _heavy_first(parent: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Each node's number, the size of its subtree, and its count of ancestors."""
    children: list[list[int]] = [[] for _ in parent]
    top_down = [parent.index(-1)]
    for node, above in enumerate(parent):
        if above >= 0:
            children[above].append(node)
    for node in top_down:
        top_down.extend(children[node])

    size = [1] * len(parent)
    for node in reversed(top_down[1:]):
        size[parent[node]] += size[node]

    number = [0] * len(parent)
    level = [0] * len(parent)
    for node in top_down:
        free = number[node] + 1
        for child in sorted(children[node], key=size.__getitem__, reverse=True):
            number[child], level[child] = free, level[node] + 1
            free += size[child]
    return number, size, level
