"""Check an open store against its checksums, and against a fresh search of its graph."""

import inspect
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore import sources
from apspstore.base.grid import TICK_LIMIT
from apspstore.codec.decode.reader import Floats, Reader
from apspstore.container.layout import AMONG
from apspstore.container.read import StoreFile
from apspstore.container.text import as_stored, decode_names
from apspstore.errors import DamagedError, InputError, InputTypeError

_ROUNDING = 2.0**-53  # relative, of one operation on floats
_STEPS_TO_LENGTH = 4  # roundings, at most, on the way from ticks to a distance


def verify(file: StoreFile, reader: Reader, graph: Any, rows: int, reading: dict[str, Any]) -> None:
    """Raise `DamagedError` for a fault of the file, and `InputError` for another store's graph."""
    _check_options(graph, rows, reading)
    file.check_on_disk()
    with file.naming_damage():
        names = decode_names(file.description.names, file.n).tolist()
        if len(set(names)) < len(names):
            raise DamagedError("dataset 'names' repeats a name")
    if graph is None:
        return
    loaded = sources.load(graph, **reading)
    given = loaded.names.tolist() if isinstance(loaded.names, np.ndarray) else loaded.names
    given = [as_stored(name) for name in given]
    is_among = AMONG in file.description.origin
    difference = _other_nodes(names, given, is_among) or _other_distance(
        file, reader, names, loaded, _positions(names, given), rows
    )
    if difference:
        raise InputError(
            f"{file.path} is whole, but it is not the store of this graph: {difference}. If it was "
            "built from it, give the same options for reading, such as weight and directed"
        )


def _check_options(graph: Any, rows: Any, reading: dict[str, Any]) -> None:
    if isinstance(rows, bool) or not isinstance(rows, Integral) or rows < 1:
        raise InputError(f"rows must be a whole number from 1 up, not {rows!r}")
    _, *known = inspect.signature(sources.load).parameters.values()
    defaults = {option.name: option.default for option in known}
    for name, value in reading.items():
        if name not in defaults:
            raise InputTypeError(
                f"verify has no option {name!r}; those for reading are {', '.join(defaults)}"
            )
        is_default = type(value) is type(defaults[name]) and value == defaults[name]
        if graph is None and not is_default:
            raise InputError(f"{name}= says how to read a graph, but no graph was given")


def _other_nodes(stored: list[Hashable], given: list[Hashable], is_among: bool) -> str | None:
    for owner, own, lacker, other in [
        ("graph", given, "store", set(stored)),
        ("store", stored, "graph", set(given)),
    ][is_among:]:
        if extra := [name for name in own if name not in other]:
            return (
                f"{len(extra):,} of the {owner}'s {len(own):,} nodes are not in the {lacker}, "
                f"such as {extra[0]!r:.200}"
            )
    if len(given) != len(stored) and not is_among:
        return f"the graph has {len(given):,} nodes, and the store {len(stored):,}"
    return None


def _positions(stored: list[Hashable], given: list[Hashable]) -> NDArray[np.int32]:
    """Where the store's nodes are in the graph."""
    position = {name: place for place, name in enumerate(given)}
    return np.array([position[name] for name in stored], np.int32)


def _other_distance(
    file: StoreFile,
    reader: Reader,
    names: list[Hashable],
    graph: sources.Graph,
    position: NDArray[np.int32],
    rows: int,
) -> str | None:
    """The search is SciPy's, on the weights as given, so it shares no step with the build."""
    from scipy.sparse import csgraph, csr_array

    n, description = file.n, file.description
    weights = np.ones(len(graph.tails)) if graph.weights is None else graph.weights.astype(float)
    arcs = csr_array((weights, (graph.tails, graph.heads)), (graph.n, graph.n))
    are_whole = bool(np.all(weights == np.rint(weights)))
    below = 0.0 if description.additive else description.max_error
    for row in np.random.default_rng(0).choice(n, min(rows, n), replace=False).tolist():
        searched = csgraph.dijkstra(arcs, graph.directed, position[row])[position]
        stored = reader.line(row, False, np.empty(n))
        wrong = _outside(stored, searched, below, description.max_error, are_whole, graph.n)
        if wrong.any():
            column = int(wrong.argmax())
            return (
                f"from {names[row]!r:.200} to {names[column]!r:.200} the store has "
                f"{stored[column]:.17g} and the graph {searched[column]:.17g}"
            )
    return None


def _outside(
    stored: Floats, searched: Floats, below: float, above: float, are_whole: bool, nodes: int
) -> NDArray[np.bool_]:
    """Where `stored` is further off than allowed, besides what the search's own sums have lost."""
    additions = np.where(are_whole & (searched < TICK_LIMIT), 0, 2 * nodes)
    noise = (additions + _STEPS_TO_LENGTH) * _ROUNDING * np.where(stored < np.inf, stored, 0)
    return (stored < searched - below - noise) | (stored > searched + above + noise)
