"""From the names of nodes to their positions."""

import difflib
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.reader import Positions
from apspstore.errors import DamagedError, InputTypeError, UnknownNodeError

_COMPARED = 20_000  # names, at most, in looking for those that resemble an unknown one


class NodeNames:
    def __init__(self, nodes: NDArray[Any]) -> None:
        self.nodes = nodes
        self.nodes.flags.writeable = False

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        positions = {name: position for position, name in enumerate(self.nodes.tolist())}
        if len(positions) != len(self.nodes):
            raise DamagedError("the store is damaged: dataset 'names' repeats a name")
        return positions

    @cached_property
    def are_positions(self) -> bool:
        return self.nodes.dtype != object and np.array_equal(self.nodes, range(len(self.nodes)))

    def __contains__(self, name: Any) -> bool:
        try:
            return name in self._positions
        except TypeError:
            return False

    def position(self, name: Any) -> int:
        if name not in self:
            raise self.unknown(name)
        return self._positions[name]

    def is_one(self, key: Any) -> bool:
        """Whether `key` is meant as one name, be it unknown, and not as several."""
        several = isinstance(key, Iterable | slice) and not isinstance(key, str | bytes | tuple)
        return not several or key in self

    def positions(self, key: Any) -> Positions:
        """One name as a 0-d array, or a list of names, a mask or `:` as a vector."""
        if self.is_one(key):
            return np.array(self.position(key))
        if isinstance(key, slice):
            if key != slice(None):
                raise InputTypeError(f".loc takes names, lists of names or ':', not {key}")
            return np.arange(len(self.nodes))
        names = key.tolist() if hasattr(key, "tolist") else list(key)
        if not isinstance(names, list):  # from a 0-d array
            return np.array(self.position(names))
        if names and all(isinstance(name, bool | np.bool_) for name in names):
            if len(names) != len(self.nodes):
                raise InputTypeError(
                    f"a mask of {len(names)} does not match {len(self.nodes)} nodes"
                )
            return np.flatnonzero(names)
        try:
            return np.fromiter(map(self._positions.__getitem__, names), np.int64, len(names))
        except (KeyError, TypeError):
            raise self.unknown(next(name for name in names if name not in self)) from None

    def unknown(self, name: Any) -> UnknownNodeError:
        name = name.item() if isinstance(name, np.generic) else name
        nearest = ", ".join(map(repr, self._nearest(name)))
        return UnknownNodeError(
            f"no node is named {name!r:.200}"
            + (f"; the nearest names are {nearest}" * bool(nearest))
        )

    def _nearest(self, name: Any) -> list[Hashable]:
        if self.nodes.dtype != object and isinstance(name, int) and abs(name) < 2**63:
            return self.nodes[
                np.argsort(np.abs(self.nodes - float(name)), kind="stable")[:3]
            ].tolist()
        text = str(name).casefold()
        by_text = {str(each).casefold(): each for each in reversed(self.nodes.tolist())}
        candidates = list(by_text)
        if len(candidates) > _COMPARED:  # a slip seldom spoils both ends of a name
            candidates.sort(key=lambda each: -(each[:3] == text[:3]) - (each[-3:] == text[-3:]))
        return [by_text[each] for each in difflib.get_close_matches(text, candidates[:_COMPARED])]
