"""The class that users hold. It ties a file to the array, the names and the views."""

import copy
from collections.abc import Callable, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics import centrality, eccentricity, histogram, neighbours
from apspstore.analytics.paths import PathFinder
from apspstore.analytics.preview import preview
from apspstore.base.memory import show_bytes
from apspstore.base.quoting import shown
from apspstore.codec.decode import lookup
from apspstore.codec.decode.reader import Floats, Positions, Reader
from apspstore.container.read import StoreFile
from apspstore.container.text import decode_names
from apspstore.errors import ClosedError, FileError, InputError, PositionError
from apspstore.store import indexing
from apspstore.store.array import DistanceArray
from apspstore.store.indexing import INTEGERS
from apspstore.store.loc import Loc
from apspstore.store.names import NodeNames
from apspstore.store.oracle import StoreOracle

if TYPE_CHECKING:
    from apspstore.labels import LabelView

_ZERO = np.float64(0)  # adding a float to it is the quickest way to a NumPy scalar


class Store(DistanceArray):
    """All distances of a graph, from `apspstore.open` or `apspstore.build`.

    `store[u, v]` is the distance from the node at position u to that at v, or inf if there is no
    path. Every index means what it means in NumPy. `store.loc` takes names.

    The questions, from `nearest` to `histogram`, are answered from these values in bounded memory.
    So on an approximate store their answers are approximate too.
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
        self._paths: PathFinder | None = None

    def __getitem__(self, key: Any) -> Any:
        # Every step here shows in the cost of a loop over store[u, v].
        if type(key) is tuple:
            try:
                u, v = key
                if type(u) is int is type(v) or (type(u) in INTEGERS and type(v) in INTEGERS):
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
        self._open = self._paths = None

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

    def nearest(
        self, sources: Any = None, among: Any = None, k: int = 1
    ) -> tuple[Floats, Positions]:
        """The distances from each source to its `k` nearest nodes, and then their positions.

        Both have the shape of `sources` and a last axis of `k`, nearest first. Of equally distant
        nodes the lower position comes first. Nodes that a source cannot reach come last, at
        distance inf, so test the distances where the graph is not connected.

        Args:
            sources: One position, an array of them, a mask or a slice. By default, every node.
            among: The set of nodes to choose from. A source that is in it is its own neighbour,
                at distance 0. By default it is every node but the source itself.
            k: How many to find. It is an error if there are fewer nodes to choose from.
        """
        reader = self._reader()
        flat, shape = self._positions(slice(None) if sources is None else sources)
        among = None if among is None else self._positions(among)[0]
        distances, positions = neighbours.nearest(reader, flat, among, k)
        return distances.reshape(*shape, k), positions.reshape(*shape, k)

    def within(self, u: int, radius: float) -> tuple[Floats, Positions]:
        """The distances from u that are at most `radius`, and then the positions of their nodes.

        They are in the order of `nearest`, and include u. A node that u cannot reach is never
        within a radius, even an infinite one.
        """
        return neighbours.within(self._reader(), self._position(u), radius)

    def eccentricity(self, nodes: Any = None, *, reachable_only: bool = False) -> Any:
        """The greatest distance from each of `nodes`, or from every node.

        It is inf for a node that cannot reach all others, where NetworkX raises an error.
        `reachable_only` leaves out the pairs that have no path.
        """
        return self._for_each(nodes, eccentricity.eccentricity, reachable_only)

    def diameter(self, *, reachable_only: bool = False) -> float:
        """The greatest distance, or 0 if there are no nodes.

        It is inf if any pair has no path, unless `reachable_only` leaves such pairs out.
        """
        return eccentricity.diameter(self._reader(), reachable_only)

    def closeness(
        self, nodes: Any = None, *, incoming: bool = True, wf_improved: bool = True
    ) -> Any:
        """NetworkX's `closeness_centrality` of each of `nodes`, or of every node.

        It is one over the mean distance to the node from the others that reach it, or 0 if those
        distances add up to 0. Pairs that have no path are left out of the mean, and `wf_improved`
        then multiplies by the share of the other nodes that are in it. `incoming=False` takes
        the distances from the node instead.
        """
        return self._for_each(nodes, centrality.closeness, incoming, wf_improved)

    def harmonic(self, nodes: Any = None, *, incoming: bool = True) -> Any:
        """NetworkX's `harmonic_centrality` of each of `nodes`, or of every node.

        It is the sum of one over each distance to the node, or from it with `incoming=False`.
        Pairs that have no path add nothing, and nor do those at distance 0.
        """
        return self._for_each(nodes, centrality.harmonic, incoming)

    def histogram(self, bins: Any = None) -> tuple[NDArray[np.int64], Floats]:
        """The counts and then the bin edges of the distances, as from `np.histogram`.

        It counts ordered pairs of two different nodes, so an undirected pair counts twice. Pairs
        that have no path are in no bin: by default they number `n * (n - 1) - counts.sum()`.

        `bins` is the edges, or a number of equal bins from 0 to the greatest finite distance. By
        default, if that distance is under n times the `resolution`, each multiple has its own bin,
        so that `counts[d]` pairs are d hops apart. Otherwise up to 100 bins have a round width.
        """
        return histogram.histogram(self._reader(), bins)

    def path(self, u: int, v: int) -> list[int]:
        """The positions along a shortest path from u to v, both included.

        The store must have been built with `keep_edges=True`. Of equally short paths it gives one
        with the fewest edges. If there is no path, that is an `InputError`. It costs about as much
        as a column. With `additive=` it costs a search, and may be shorter than `store[u, v]`.
        """
        file, reader = self._opened()
        u, v = self._position(u), self._position(v)
        find = self._paths = self._paths or PathFinder(reader, file.description)
        with file.naming_damage():
            nodes = find(u, v)
        if not nodes:
            raise InputError(
                f"there is no path from the node named {shown(self.nodes[u])} "
                f"to {shown(self.nodes[v])}"
            )
        return nodes

    def _positions(self, nodes: Any) -> tuple[Positions, tuple[int, ...]]:
        """Checked and flat, and the shape that they had."""
        positions = indexing.as_positions(list(nodes) if isinstance(nodes, Set) else nodes, self._n)
        return indexing.checked(positions, self._n), positions.shape

    def _position(self, node: Any) -> int:
        flat, shape = self._positions(node)
        if shape:
            raise PositionError(f"expected one position, not {shown(node)}")
        return int(flat[0])

    def _for_each(self, nodes: Any, measure: Callable[..., Floats], *options: bool) -> Any:
        reader = self._reader()
        flat, shape = (None, (self._n,)) if nodes is None else self._positions(nodes)
        return measure(reader, flat, *options).reshape(shape)[()]

    def verify(self, graph: Any = None, *, rows: int = 16, **reading: Any) -> None:
        """Check the whole file, and raise `DamagedError` naming the part that is damaged.

        Given the `graph`, as `build` takes it and with its options for reading, also compare so
        many sampled `rows` with a fresh search.
        """
        from apspstore.store.verify import verify

        verify(*self._opened(), graph, rows, reading)

    def labels(self, scheme: str, **options: Any) -> "LabelView":
        """The distance labels of one scheme, made on access. See `apspstore.labels`."""
        from apspstore.labels.view import open_view

        return open_view(self._oracle(), scheme, **options)

    def _oracle(self) -> StoreOracle:
        return StoreOracle(self, self._opened()[0], self._names)

    def _facts(self) -> dict[str, str]:
        """What was assumed, and what might surprise. Each phrase can stand without its key."""
        origin, count = self._description.origin, f"{self._n:,} node{'s' * (self._n != 1)}"
        direction, _, why = str(origin.get("direction", "")).partition(": ")
        facts = {"size": count, "direction": "directed" if self.directed else "undirected"}
        if why and direction == facts["direction"]:
            facts["direction"] += f" ({why})"
        if weight := str(origin.get("weight", "")):
            facts["weight"] = "in hops" if weight.startswith("none") else f"weighted by {weight}"
        if self.additive:
            facts["error"] = f"approximate (at most {self.additive:g} too long)"
        elif self.max_error:
            facts["error"] = f"rounded (to within {self.max_error:.2g})"
        facts["file"] = "closed" if self.closed else show_bytes(self._nbytes)
        if not self._names.are_positions:
            facts["nodes"] = f"names such as {shown(self.nodes[0])} are not positions: use .loc"
        return facts

    def __repr__(self) -> str:
        return f"<Store {self._path.name!r}: {', '.join(self._facts().values())}>"

    def _repr_html_(self) -> str:
        reader = None if self.closed else self._reader()
        return preview(f"Store {self._path.name}", self._facts(), reader)


def _reopen(path: Path, checksum: str) -> Store:
    file = StoreFile(path)
    if file.checksum != checksum:
        raise FileError(f"{path} has been replaced by another store since this one was pickled")
    return Store(file)
