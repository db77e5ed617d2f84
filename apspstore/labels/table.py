"""The labels of a file, read like a matrix of distances."""

import contextlib
import copy
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.memory import allocate
from apspstore.base.quoting import shown
from apspstore.errors import (
    DamagedError,
    InputError,
    InputTypeError,
    PositionError,
    TooNewError,
    UnknownNodeError,
)
from apspstore.labels.registry import SCHEMES
from apspstore.labels.scheme import Scheme
from apspstore.labels.view import checked_position

if TYPE_CHECKING:
    from apspstore.container.label_file import LabelFile

_AT_ONCE = 1 << 20  # pairs


def load(path: Any) -> "LabelTable":
    """The labels that `view.save` wrote. The whole file is read into memory, and checked."""
    from apspstore.container.label_file import read_labels
    from apspstore.container.paths import as_path

    path = as_path(path)
    with _naming_damage(path):
        return LabelTable(path, read_labels(path))


@contextlib.contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except DamagedError as damage:
        raise _damaged(path, damage) from None


def _damaged(path: Path, sign: object) -> DamagedError:
    return DamagedError(f"{path} is damaged: {sign}; copy or save it again")


class LabelTable:
    """All labels of one scheme, from `labels.load(path)`. It needs no store, and holds no file.

    `table[u, v]` is what `labels.distance` gives for the nodes at positions u and v. Every index
    means what it means in NumPy. `table.loc` takes names, and `table.label(u)` is a node's bytes.
    """

    def __init__(self, path: Path, file: "LabelFile") -> None:
        from apspstore.labels.batch import Batch

        scheme, options = file.about.get("scheme"), file.about.get("options")
        if not isinstance(scheme, str) or not isinstance(options, dict):
            raise DamagedError("dataset 'about' lacks the scheme or its options")
        if scheme not in SCHEMES:
            raise TooNewError(
                f"{path} is too new: this release has no scheme {shown(scheme)}; upgrade apspstore"
            )
        self._path, self._file, self._n, self._kind = path, file, len(file.nodes), SCHEMES[scheme]
        self._batch = Batch(self._kind, file.data, file.offsets)
        file.nodes.flags.writeable = False

    @property
    def scheme(self) -> str:
        return self._kind.name

    @property
    def options(self) -> dict[str, Any]:
        """Those of the view that was saved."""
        return copy.deepcopy(self._file.about["options"])

    @property
    def nodes(self) -> NDArray[Any]:
        """The names in the order of the positions, as in the store."""
        return self._file.nodes

    @property
    def shape(self) -> tuple[int, int]:
        return self._n, self._n

    @property
    def loc(self) -> "_ByName":
        """The distances and the labels by node name."""
        return _ByName(self)

    def label(self, position: int) -> bytes:
        position = checked_position(position, self._n)
        start, end = self._file.offsets[position : position + 2]
        return self._file.data[start:end].tobytes()

    def __len__(self) -> int:
        return self._n

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        return map(self.__getitem__, range(self._n))

    def __getitem__(self, key: Any) -> Any:
        n = self._n
        if self._kind.decode is Scheme.decode:
            raise InputError(
                f"{self.scheme!r} labels give an ancestor, not a distance; table.label has them"
            )
        try:
            if type(key) is tuple and len(key) == 2 and type(key[0]) is int is type(key[1]):
                u, v = checked_position(key[0], n), checked_position(key[1], n)
                return np.float64(self._batch.distance(u, v))
            us, vs = _pairs(key, n)
            out = allocate(us.shape)
            flat, us, vs = out.reshape(-1), us.reshape(-1), vs.reshape(-1)
            for start in range(0, len(flat), _AT_ONCE):
                part = slice(start, start + _AT_ONCE)
                self._batch.distances(_checked(us[part], n), _checked(vs[part], n), flat[part])
            return out[()]
        except (DamagedError, InputError) as damage:
            raise _damaged(self._path, damage) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return LabelTable, (self._path, self._file)

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        return f"<LabelTable {self._path.name!r}: {self.scheme!r}{options}, {self._n:,} labels>"

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        positions = {name: position for position, name in enumerate(self.nodes.tolist())}
        if len(positions) != self._n:
            raise _damaged(self._path, "dataset 'names' repeats a name")
        return positions


def _pairs(key: Any, n: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The row and the column of each entry that NumPy would select. They may be out of bounds."""
    is_pair = isinstance(key, tuple) and len(key) == 2
    is_batch = is_pair and all(type(part) is np.ndarray and part.dtype.kind in "iu" for part in key)
    if is_batch and key[0].shape == key[1].shape:
        return key
    try:
        shape = np.shape(np.broadcast_to(np.empty((), []), (n, n))[key])
    except (IndexError, TypeError, ValueError) as cause:
        raise PositionError(f"{cause}; for node names use .loc") from None
    allocate((3, *shape))  # refuse before NumPy fills the memory
    columns = np.broadcast_to(np.arange(n), (n, n))
    return np.asarray(columns.T[key]), np.asarray(columns[key])


def _checked(positions: NDArray[Any], n: int) -> NDArray[np.int64]:
    """Within bounds, counted from the start, and in the form that kernels are compiled for."""
    low, high = int(positions.min()), int(positions.max())
    checked_position(low if low < -n else high, n)
    positions = np.require(positions, np.int64, ("C", "A", "W"))
    return positions % n if low < 0 else positions


class _ByName:
    """`table.loc`. As in `store.loc`, two names give a distance, and lists of names a block."""

    def __init__(self, table: LabelTable) -> None:
        self._table, self._positions = table, table._positions

    def __getitem__(self, key: Any) -> Any:
        is_pair = isinstance(key, tuple) and len(key) == 2
        if is_pair and (key not in self or all(name in self for name in key)):
            rows, columns = map(self.positions, key)
            return self._table[rows[:, None] if np.ndim(rows) * np.ndim(columns) else rows, columns]
        if isinstance(key, tuple):
            return self._table[self._position(key)]
        return self._table[self.positions(key)]

    def __contains__(self, name: Any) -> bool:
        try:
            return name in self._positions
        except TypeError:
            return False

    # Python would otherwise iterate by trying the names 0, 1, 2 and so on.
    __iter__ = None

    def label(self, name: Hashable) -> bytes:
        return self._table.label(self._position(name))

    def positions(self, names: Any) -> Any:
        """The position of a name, or an array of positions for a list of names or `:`."""
        if isinstance(names, slice):
            if any(part is not None for part in (names.start, names.stop, names.step)):
                raise InputTypeError(f".loc takes names, lists of names or ':', not {names}")
            return np.arange(len(self._table))
        names = names.tolist() if hasattr(names, "tolist") else names
        if isinstance(names, str | bytes | tuple) or not isinstance(names, Iterable):
            return self._position(names)
        names = list(names)
        # True and False would otherwise be taken for the nodes named 1 and 0.
        is_mask = names and all(isinstance(name, bool | np.bool_) for name in names)
        if is_mask and bool not in map(type, self._positions):
            raise InputTypeError("this .loc takes names, not a mask; pass table.nodes[mask]")
        return np.fromiter(map(self._position, names), np.int64, len(names))

    def pairs(self, sources: Any, targets: Any) -> Any:
        """The distance from each of `sources` to the target in the same place of its list."""
        us, vs = self.positions(sources), self.positions(targets)
        if np.ndim(us) and np.ndim(vs) and len(us) != len(vs):
            raise InputError(f"there are {len(us)} sources but {len(vs)} targets")
        return self._table[us, vs]

    def _position(self, name: Any) -> int:
        if name not in self:
            nodes = self._table.nodes
            hint = f"; names look like {shown(nodes[0])}" if len(nodes) else ""
            raise UnknownNodeError(f"no node is named {shown(name)}{hint}")
        return self._positions[name]
