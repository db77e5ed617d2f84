"""The class that users hold. It ties a file to the array, the names and the views."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from apspstore._memory import show_bytes
from apspstore.codec import lookup
from apspstore.codec.reader import Reader
from apspstore.container.read import StoreFile
from apspstore.container.text import decode_names
from apspstore.errors import ClosedError, FileError
from apspstore.store.array import DistanceArray
from apspstore.store.loc import Loc
from apspstore.store.names import NodeNames
from apspstore.store.oracle import StoreOracle

if TYPE_CHECKING:
    from apspstore.labels import LabelView

_INTEGERS = frozenset({int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])})
_ZERO = np.float64(0)  # adding a float to it is the quickest way to a NumPy scalar


class Store(DistanceArray):
    """All distances of a graph, from `apspstore.open` or `apspstore.build`.

    `store[u, v]` is the distance from the node at position u to that at v, or inf if there is no
    path. Every index means what it means in NumPy. `store.loc` takes names.
    """

    def __init__(self, file: StoreFile) -> None:
        self._n, self._description = file.n, file.description
        self._path, self._nbytes, self._checksum = file.path.absolute(), file.nbytes, file.checksum
        with file.naming_damage():
            reader = Reader(file.encoding, file.description.grid)
            self._names = NodeNames(decode_names(file.description.names, file.n))
        self._open: tuple[StoreFile, Reader] | None = file, reader
        self._header, self._address = reader.index.header, reader.index.address
        self._one_distance = lookup.one_distance_entry()

    def __getitem__(self, key: Any) -> Any:
        # Every step here shows in the cost of a loop over store[u, v].
        if type(key) is tuple:
            try:
                u, v = key
                if type(u) in _INTEGERS and type(v) in _INTEGERS:
                    distance = self._one_distance(self._address, u, v)
                    if distance >= 0.0:
                        return _ZERO + distance
            except (ValueError, OverflowError):
                pass
        return super().__getitem__(key)

    def _opened(self) -> tuple[StoreFile, Reader]:
        opened = self._open
        if opened is None:
            raise ClosedError(f"the store {self._path} is closed; open it again")
        opened[0].check_unchanged()
        return opened

    def _reader(self) -> Reader:
        return self._opened()[1]

    def close(self) -> None:
        """Let go of the file, as soon as the calls under way in other threads have ended."""
        self._header["n"] = 0  # every position is now out of bounds, so no table is read
        self._open = None

    def __enter__(self) -> Self:
        self._opened()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        self._opened()
        return _reopen, (self._path, self._checksum)

    @property
    def closed(self) -> bool:
        return self._open is None

    @property
    def filename(self) -> Path:
        return self._path

    @property
    def nbytes(self) -> int:
        """The size of the file."""
        return self._nbytes

    @property
    def nodes(self) -> NDArray[Any]:
        """The names in the order of the positions, as a read-only array of int64 or of objects."""
        return self._names.nodes

    @property
    def directed(self) -> bool:
        return self._description.directed

    @property
    def resolution(self) -> float:
        """Every distance is a whole multiple of this."""
        return self._description.grid.length(1)

    @property
    def additive(self) -> float:
        """The `additive=` of the build."""
        return self._description.additive

    @property
    def max_error(self) -> float:
        """No value is further than this from the true distance. It is 0 for an exact store."""
        return self._description.max_error

    @property
    def origin(self) -> dict[str, Any]:
        """What the build read and assumed. It is for people: its keys may change."""
        return copy.deepcopy(self._description.origin)

    @property
    def loc(self) -> Loc:
        """The distances by node name."""
        return Loc(self, self._names)

    def verify(self, graph: Any = None, *, rows: int = 16, **reading: Any) -> None:
        """Check the whole file, and raise `DamagedError` naming the part that is damaged.

        Given the `graph`, as `build` takes it and with its options for reading, also compare so
        many sampled `rows` with a fresh search.
        """
        from apspstore.store.verify import verify

        verify(*self._opened(), graph, rows, reading)

    def labels(self, scheme: str, **options: Any) -> "LabelView":
        """The distance labels of one scheme, made on access. See `apspstore.labels`."""
        from apspstore.labels._view import open_view

        return open_view(self._oracle(), scheme, **options)

    def _oracle(self) -> StoreOracle:
        return StoreOracle(self, self._opened()[0], self._names)

    def __repr__(self) -> str:
        facts = [f"{self._n:,} nodes", "directed" if self.directed else "undirected"]
        if self.additive:
            facts.append(f"approximate (at most {self.additive:g} too long)")
        elif self.max_error:
            facts.append(f"rounded (to within {self.max_error:.2g})")
        facts.append("closed" if self.closed else show_bytes(self._nbytes))
        if not self._names.are_positions:
            facts.append(
                f"names such as {self.nodes[:1].tolist()[0]!r:.40} are not positions: use .loc"
            )
        return f"<Store {self._path.name!r}: {', '.join(facts)}>"


def _reopen(path: Path, checksum: str) -> Store:
    file = StoreFile(path)
    if file.checksum != checksum:
        raise FileError(f"{path} has been replaced by another store since this one was pickled")
    return Store(file)
