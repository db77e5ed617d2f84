"""How many pairs lie at each distance."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.eccentricity import diameter, diameter_ticks
from apspstore.base.jit import kernel
from apspstore.codec.decode.reader import Floats, Reader
from apspstore.errors import InputError

_ROUND_BINS = 100


def histogram(reader: Reader, bins: Any) -> tuple[NDArray[np.int64], Floats]:
    edges = _edges(reader, bins)
    counts = np.zeros(len(edges) - 1, np.int64)
    for tile in itertools.chain(*reader.tile_jobs()):
        _count(reader.to_lengths(tile.ticks).ravel(), 1 + tile.mirrored, edges, counts)
    _count(np.zeros(1), -reader.n, edges, counts)  # takes the diagonal out
    return counts, edges


def round_edges(farthest: int, most: int) -> Floats:
    """In ticks: from 0 to past `farthest`, `most` bins or fewer, 1, 2 or 5 × 10**k wide."""
    widths = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    width = next(width for width in widths if farthest // width < most)
    return np.arange(farthest // width + 2.0) * width


def _edges(reader: Reader, bins: Any) -> Floats:
    if bins is None:
        farthest = int(diameter_ticks(reader, reachable_only=True))
        most = reader.n if farthest < reader.n else _ROUND_BINS  # hops are fewer than the nodes
        return reader.to_lengths(round_edges(farthest, most))
    if isinstance(bins, int | np.integer) and not isinstance(bins, bool) and bins > 0:
        return np.linspace(0, diameter(reader, reachable_only=True) or 1, int(bins) + 1)
    try:
        edges = np.array(bins, np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or len(edges) < 2 or not (edges[:-1] <= edges[1:]).all():
        raise InputError(
            f"bins must be a positive integer or two or more ascending edges, not {bins!r:.60}"
        )
    return edges


@kernel
def _count(distances: Any, weight: int, edges: Any, counts: Any) -> None:
    """Guess each bin as if all were equally wide, and search only where the guess is wrong."""
    last, low, high = len(counts) - 1, edges[0], edges[-1]
    scale = len(counts) / (high - low)
    for distance in distances:
        if low <= distance <= high and distance < np.inf:
            guess = (distance - low) * scale
            slot = int(guess) if guess < last else last  # NaN too, where an edge is infinite
            if not edges[slot] <= distance < edges[slot + 1]:
                slot = min(np.searchsorted(edges, distance, side="right") - 1, last)
            counts[slot] += weight
