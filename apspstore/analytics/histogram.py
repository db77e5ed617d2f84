"""How many pairs lie at each distance."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.eccentricity import diameter
from apspstore.analytics.totals import reachable_maxima
from apspstore.analytics.window import Window
from apspstore.base.jit import kernel
from apspstore.base.machine import available_memory
from apspstore.base.threads import in_order
from apspstore.codec.decode.reader import Floats, Tile
from apspstore.errors import InputError, TooLargeError

_ROUND_BINS = 100
_BYTES_A_BIN = 32  # its edge, its count, and two jobs' counts


def histogram(window: Window, bins: Any) -> tuple[NDArray[np.int64], Floats]:
    edges = _edges(window, bins)

    def work(job: Iterable[Tile]) -> NDArray[np.int64]:
        counts = np.zeros(len(edges) - 1, np.int64)
        for tile in job:
            distances = window.reader.to_lengths(tile.ticks).ravel("K")
            _count(distances, 1 + tile.mirrored, edges, counts)
        return counts

    total = work(())
    for counts in in_order(work, window.tile_jobs(within=np.inf), total.nbytes):
        total += counts
    _count(np.zeros(1), -int(window.own_entries().sum()), edges, total)  # takes the diagonal out
    return total, edges


def round_edges(farthest: int, most: int) -> Floats:
    """In ticks: from 0 to past `farthest`, `most` bins or fewer, 1, 2 or 5 × 10**k wide."""
    widths = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    width = next(width for width in widths if farthest // width < most)
    return np.arange(farthest // width + 2.0) * width


def _edges(window: Window, bins: Any) -> Floats:
    if bins is None:
        farthest, n = int(reachable_maxima(window).max(initial=0)), window.reader.n
        most = n if farthest < n else _ROUND_BINS  # hops are fewer than the nodes
        return window.reader.to_lengths(round_edges(farthest, most))
    room = available_memory() // _BYTES_A_BIN
    is_count = isinstance(bins, int | np.integer) and not isinstance(bins, bool) and bins > 0
    if (is_count and bins > room) or (isinstance(bins, range) and bins[room:]):
        raise TooLargeError(f"memory has room for {room:,} bins, and bins= asks for more")
    if is_count:
        return np.linspace(0, diameter(window, reachable_only=True) or 1, int(bins) + 1)
    try:
        edges = np.array(bins, np.float64)
    except (OverflowError, TypeError, ValueError):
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
