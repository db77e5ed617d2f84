"""The one form in which every source reaches the builder."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Names in position order: an int64 array where every name is an integer that fits, else a list.
Names = NDArray[np.int64] | list[Hashable]


@dataclass(frozen=True)
class Graph:
    """A checked graph on positions 0 to n-1.

    Edges are sorted by (tail, head). There are no self-loops and no parallel edges, and an
    undirected edge is listed once, with tail < head. A directed source whose arcs are all
    symmetric arrives as undirected. Weights are finite and not negative: int64 where the source
    gave integers that fit, else float64, or None to count hops.

    `origin` says what was read and assumed, in JSON types. The store records it. For a rooted
    tree, its entry "root" is the root's position.
    """

    names: Names
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    weights: NDArray[np.int64] | NDArray[np.float64] | None
    directed: bool
    origin: dict[str, Any] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return len(self.names)
