"""What a scheme is given (`Oracle`, `Metric`, `Component`), and what it must do (`Scheme`).

A scheme labels one connected component at a time, counts in ticks, and writes only the *body* of
a label. The frame around the body (`frame.py`) has the scheme, the grid, the component and the
exact length, so a decoder sees two whole bodies of one scheme and one component.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from apspstore.base.grid import TICK_LIMIT, Grid
from apspstore.errors import InputError, InputTypeError
from apspstore.labels.bits import BitReader, BitWriter


class Oracle(Protocol):
    """All that labels see of a store. Distances are ticks, and -1 where there is no path."""

    @property
    def n(self) -> int: ...

    @property
    def directed(self) -> bool: ...

    @property
    def approximate(self) -> bool:
        """Whether the store was built with `additive=r`."""

    @property
    def converted(self) -> bool:
        """Whether it was made from a matrix or with `among`, and so need not be any graph's."""

    @property
    def grid(self) -> Grid: ...

    @property
    def checksum(self) -> str | None:
        """Of the whole store. None in format 1, whose labels were released with another stamp."""

    @property
    def root(self) -> int | None:
        """The position of the root, if the source was a rooted tree."""

    @property
    def path(self) -> Path: ...

    @property
    def names(self) -> np.ndarray:
        """As the store's file holds them."""

    def position(self, name: Any) -> int:
        """The position of a node, or `UnknownNodeError`."""

    def ticks(self, us: Any, vs: Any) -> np.ndarray:
        """The `int64` distances between broadcastable arrays of positions."""

    def tick_row(self, u: int) -> np.ndarray:
        """The `int64` distances from `u` to every node."""

    def components(self) -> np.ndarray:
        """Each node's component, numbered from 0. Only for undirected stores."""

    def forest(self) -> tuple[np.ndarray, np.ndarray] | None:
        """If the graph is a forest, each node's parent (-1 at a root) and the weight up to it."""


class Metric:
    """A store split into components. A directed store counts as one."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        n = oracle.n
        self.component_of = np.zeros(n, np.int32) if oracle.directed else oracle.components()
        sizes = np.bincount(self.component_of)
        self._starts = np.concatenate([[0], np.cumsum(sizes)])
        self._grouped = np.argsort(self.component_of, kind="stable")
        # A node's number within its component.
        self.local = np.empty(n, np.int64)
        self.local[self._grouped] = np.arange(n) - np.repeat(self._starts[:-1], sizes)
        self._components: dict[int, Component] = {}

    @cached_property
    def forest(self) -> tuple[np.ndarray, np.ndarray] | None:
        """`Oracle.forest`, by position."""
        return None if self.oracle.directed else self.oracle.forest()

    def component(self, number: int) -> "Component":
        if number not in self._components:
            positions = self._grouped[self._starts[number] : self._starts[number + 1]]
            self._components[number] = Component(self, number, positions)
        return self._components[number]

    def __iter__(self) -> Iterator["Component"]:
        return map(self.component, range(len(self._starts) - 1))


class Component:
    """A connected part of the graph. Its nodes are 0 to `n` - 1, in the order of `positions`."""

    def __init__(self, metric: Metric, number: int, positions: np.ndarray) -> None:
        self.metric = metric
        self.number = number
        self.positions = positions
        self.n = len(positions)

    def ticks(self, us: Any, vs: Any) -> np.ndarray:
        return self.metric.oracle.ticks(self.positions[us], self.positions[vs])

    def row(self, node: int) -> np.ndarray:
        """The distances from `node` to the nodes of the component."""
        oracle = self.metric.oracle
        if 4 * self.n < oracle.n:
            return self.ticks(node, slice(None))
        row = oracle.tick_row(int(self.positions[node]))
        return row if self.n == oracle.n else row[self.positions]

    @cached_property
    def tree(self) -> tuple[np.ndarray, np.ndarray]:
        """In a forest, each node's parent (-1 at the root) and the weight up to it."""
        assert self.metric.forest is not None
        parent, weight = (column[self.positions] for column in self.metric.forest)
        return np.where(parent < 0, -1, self.metric.local[parent]), np.where(parent < 0, 0, weight)


Plan = TypeVar("Plan")


class Scheme(ABC, Generic[Plan]):
    """One labeling scheme. An instance holds checked options, and is made once for each view.

    A subclass with options takes them as keywords of `__init__`, after `metric`. The decoder is
    static: all that it needs, the options too, is in the labels. On any bits whatever it must
    answer or raise `InputError`, soon and in little memory.
    """

    name: ClassVar[str]
    # Every option by name, with a value that makes the scheme usable or None if it is optional.
    options: ClassVar[Mapping[str, Any]] = {}
    # Bits of the frame that tell stores apart. Short labels cannot afford any.
    stamp_bits: ClassVar[int] = 0
    # Whether distances must be exact and symmetric. If so, `misfit` sees no other store.
    needs_metric: ClassVar[bool] = True

    def __init__(self, metric: Metric) -> None:
        self.metric = metric

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        """Why the scheme cannot label this store, such as "the graph is not a forest"."""
        return None

    def settings(self) -> dict[str, Any] | None:
        """The options in effect, if they may differ from those given. They go into the stamp."""
        return None

    @abstractmethod
    def prepare(self, component: Component) -> Plan:
        """The work that a component's labels share. Done once, for the first of them."""

    @abstractmethod
    def encode(self, plan: Plan, node: int, out: BitWriter) -> None:
        """Write the body of the label of `node`, a number within the component."""

    def encode_all(self, plan: Plan, nodes: np.ndarray, header: BitWriter) -> list[bytes] | None:
        """The whole labels of `nodes`, if the scheme has a quicker way than one by one."""
        return None

    @abstractmethod
    def bound(self, component: Component) -> int:
        """The most bits in a body in this component, from a formula."""

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        """The distance in ticks, or `math.inf`. A scheme that gives no distance leaves this."""
        raise InputError("these labels give an ancestor, not a distance")


class CommonAncestorScheme(Scheme[Plan]):
    """A scheme behind `apspstore.labels.nca`."""

    @staticmethod
    @abstractmethod
    def common_ancestor(a: BitReader, b: BitReader) -> BitWriter:
        """The body of the label of the nearest common ancestor."""


class LevelAncestorScheme(Scheme[Plan]):
    """A scheme behind `apspstore.labels.level_ancestor`."""

    @staticmethod
    @abstractmethod
    def ancestor(a: BitReader, steps: int) -> BitWriter | None:
        """The body of the label `steps` >= 0 edges nearer the root, or None beyond the root."""


def whole_number(name: str, value: object, least: int) -> int:
    """Check an option such as `k=3`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputTypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) < 2**53:
        raise InputError(f"{name} must be at least {least} and below 2**53, not {value}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Check an option such as `half=True`."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def exact_number(name: str, value: object) -> Fraction:
    """Check an option such as `epsilon=0.3`, and take it as the decimal that was typed."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputTypeError(f"{name} must be a number, not {value!r}")
    if value < 0 or not value < math.inf:
        raise InputError(f"{name} must be finite and not negative, not {value}")
    return Fraction(str(value))


def whole_ticks(name: str, value: object, grid: Grid) -> int:
    """Check an option that is a distance, and round it down to ticks."""
    tick = grid.mantissa * Fraction(10) ** grid.exponent
    return min(exact_number(name, value) // tick, TICK_LIMIT)
