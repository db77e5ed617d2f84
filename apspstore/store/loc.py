"""A store by the names of its nodes."""

from typing import Any

from apspstore.errors import InputError
from apspstore.store.array import DistanceArray
from apspstore.store.names import NodeNames


class Loc:
    """`store.loc`. Two names give a distance, and lists of names a block, as in pandas.

    Where names are themselves tuples, `loc[a, b]` is a pair if both a and b are names, and
    otherwise the row of the node `(a, b)`.
    """

    def __init__(self, store: DistanceArray, names: NodeNames) -> None:
        self._store, self._names = store, names

    def __getitem__(self, key: Any) -> Any:
        names = self._names
        is_pair = isinstance(key, tuple) and len(key) == 2
        if is_pair and key[0] in names and key[1] in names:
            return self._store[names.position(key[0]), names.position(key[1])]
        if not is_pair or key in names:
            return self._store[names.positions(key)]
        return self._store.block(names.positions(key[0]), names.positions(key[1]))[()]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._store[key] = value

    def __contains__(self, name: Any) -> bool:
        return name in self._names

    # Python would otherwise iterate by trying the names 0, 1, 2 and so on.
    __iter__ = None

    def positions(self, names: Any) -> Any:
        """The position of a name, or an array of positions for a list of names."""
        positions = self._names.positions(names)
        return positions if positions.ndim else int(positions)

    def pairs(self, sources: Any, targets: Any) -> Any:
        """The distance from each of `sources` to the target in the same place of its list."""
        us, vs = (
            self._names.positions(list(each) if self._is_sequence(each) else each)
            for each in (sources, targets)
        )
        if us.ndim and vs.ndim and len(us) != len(vs):
            raise InputError(f"there are {len(us)} sources but {len(vs)} targets")
        return self._store[us, vs]

    def _is_sequence(self, key: Any) -> bool:
        """`zip(*pairs)` gives tuples."""
        return isinstance(key, tuple) and key not in self._names
