"""Paths inside a forest: the whole of a path, or the spine of a caterpillar."""

import numpy as np

from apspstore.labels.scheme import Component
from apspstore.labels.trees.heavy_paths import HeavyPaths, hang


def degrees(parent: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """Each node's number of neighbours in a forest, or in its part where `among` is true."""
    below = np.flatnonzero(parent >= 0)
    if among is not None:
        below = below[among[below] & among[parent[below]]]
    return np.bincount(np.concatenate([below, parent[below]]), minlength=len(parent))


def hang_from_end(component: Component, on_path: np.ndarray | None = None) -> HeavyPaths:
    """The tree, hung from the first end of the path through the nodes `on_path`, or all nodes."""
    ends = degrees(component.tree[0], on_path) <= 1
    if on_path is not None:
        ends &= on_path
    # A caterpillar of one or two nodes has no spine, and hangs from node 0.
    return HeavyPaths(*hang(component, int(ends.argmax())))
