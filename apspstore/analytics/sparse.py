"""The near pairs as a sparse graph, in the form that scikit-learn takes as precomputed.

Each row is sorted by distance, and a distance of 0 is an entry like any other.
"""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from apspstore.analytics.neighbours import checked_radius, nearest
from apspstore.analytics.passes import measured
from apspstore.analytics.window import Window
from apspstore.base.machine import available_memory
from apspstore.base.memory import show_bytes
from apspstore.codec.decode.reader import Floats, Positions, Tile
from apspstore.errors import InputError, TooLargeError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BYTES_A_PAIR = 32  # at the peak: a list of rows, columns and distances, and its sorted copy


def to_sparse(window: Window, radius: Any, k: Any) -> "csr_array":
    if (radius is None) == (k is None):
        raise InputError("give to_sparse either radius= or k=")
    return _of_nearest(window, k) if radius is None else _within(window, checked_radius(radius))


def _near_pairs(window: Window, radius: float) -> Iterator[tuple[Positions, Positions, Floats]]:
    """The rows, columns and distances of the pairs within a finite radius, in any order."""

    def measure(tile: Tile) -> Iterator[tuple[Positions, Positions, Floats]]:
        if window.reader.grid.length(float(tile.ticks.min())) <= radius:
            distances = window.reader.to_lengths(tile.ticks)
            i, j = np.nonzero(distances <= radius)
            yield tile.rows[i], tile.columns[j], distances[i, j]
            if tile.mirrored:
                yield tile.columns[j], tile.rows[i], distances[i, j]

    return measured(
        window.tile_jobs(within=radius / window.reader.grid.length(1) * (1 + 1e-9)), measure
    )


def _within(window: Window, radius: float) -> "csr_array":
    from scipy.sparse import coo_array

    parts: list[list[Any]] = [[np.empty(0, kind)] for kind in (np.int32, np.int32, np.float64)]
    count, room = 0, available_memory()
    for found in _near_pairs(window, radius):
        count += len(found[0])
        if count * _BYTES_A_PAIR > room:
            raise TooLargeError(
                f"more than {count:,} pairs lie within {radius:g}, and {show_bytes(room)} of "
                "memory cannot hold them; give a smaller radius, or k=, or compute on store.lazy"
            )
        for part, values in zip(parts, found, strict=True):
            part.append(values.astype(part[0].dtype, copy=False))
    for part in parts:
        part[:] = [np.concatenate(part)]
    rows, columns, distances = (part[0] for part in parts)
    graph = coo_array((distances, (rows, columns)), window.shape).tocsr()  # sorted by column
    for start, end in itertools.pairwise(graph.indptr.tolist()):
        order = start + graph.data[start:end].argsort(kind="stable")
        graph.data[start:end], graph.indices[start:end] = graph.data[order], graph.indices[order]
    return _csr(graph.data, graph.indices, graph.indptr, window.shape)


def _of_nearest(window: Window, k: Any) -> "csr_array":
    own = np.arange(window.shape[0])
    distances, columns = nearest(window, own, None, k)
    if window.is_square:  # scikit-learn takes a row to hold its own node, and drops one entry
        distances = np.column_stack([np.zeros(len(own)), distances])
        columns = np.column_stack([own, columns])
    has_path = distances < np.inf
    starts = np.append(0, has_path.sum(axis=1).cumsum())
    return _csr(distances[has_path], columns[has_path], starts, window.shape)


def _csr(distances: Floats, columns: Any, starts: Any, shape: tuple[int, int]) -> "csr_array":
    """Much of scikit-learn takes only 32-bit indices."""
    from scipy.sparse import csr_array

    kind = np.int32 if len(distances) < 2**31 else np.int64
    return csr_array((distances, np.asarray(columns, kind), np.asarray(starts, kind)), shape)
