"""Exact order statistics in bounded memory, by narrowing in on them over a few passes.

Values become int64 *keys* in the same order. Each wanted rank is known to lie in a *span* of keys.
A pass cuts each span into bins, and finds each bin's count and its least and greatest key. The bin
that holds the rank is its next span, until that has one key. Hops below 32 take one pass, whole
numbers below two million take two, and any float at most four. Many ranks at once take more.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.window import Window
from apspstore.base.jit import kernel
from apspstore.base.threads import in_order
from apspstore.codec.decode.reader import Floats, Tile
from apspstore.errors import InputError, InputTypeError

Keys = NDArray[np.int64]
# Starts a pass. Its jobs yield flat keys, each with the number of entries that one stands for.
Jobs = Callable[[], Iterable[Iterable[tuple[Keys, int]]]]

_LEAST, _MOST = -(2**63), 2**63 - 1
_BITS, _LEAST_BITS = 16, 4  # of the number of bins: in all spans together, and in each


def quantile(window: Window, q: Any) -> Any:
    """Over the pairs of different nodes that have a path."""
    shares = checked_shares(q)

    def keys(tile: Tile) -> tuple[Keys, int]:
        return tile.ticks.ravel("K").view(np.int64), 1 + tile.mirrored  # no tick is negative

    finite = 0, int(np.float64(np.inf).view(np.int64)) - 1
    order = Order(lambda: (map(keys, job) for job in window.tile_jobs(within=np.inf)), finite)
    own = int(window.own_entries().sum())  # zeros, and so the first in order
    if order.count == own:
        raise InputError("no two different nodes have a path, so there is no quantile")
    ranks, fractions = places(order.count - own, shares)
    ends = window.reader.to_lengths(order.at(own + ranks).view(np.float64))
    return interpolate(ends, fractions)


def checked_shares(q: Any, whole: int = 1) -> Floats:
    try:
        shares = np.asarray(q)
    except ValueError:
        shares = np.asarray(None)
    if shares.dtype.kind not in "iuf":
        raise InputTypeError(f"q must be a number from 0 to {whole} or an array of such numbers")
    if not ((shares >= 0) & (shares <= whole)).all():
        raise InputError(f"q must be from 0 to {whole}, not {q!r:.60}")
    return np.asarray(shares.astype(np.float64) / whole)


def places(count: int, shares: Floats) -> tuple[Keys, Floats]:
    """The two ranks around each quantile, along a new last axis, and how far it is between them."""
    exact = (count - 1) * shares
    below = np.floor(exact).astype(np.int64)
    return np.minimum(np.stack([below, below + 1], -1), count - 1), np.asarray(exact - below)


def interpolate(ends: NDArray[Any], fractions: Floats) -> Any:
    """NumPy's own, to the last bit."""
    pairs = zip(ends.reshape(-1, 2), fractions.ravel().tolist(), strict=True)
    return np.array([np.quantile(*pair) for pair in pairs]).reshape(fractions.shape)[()]


def to_keys(values: NDArray[Any]) -> Keys:
    """Flat, and without NaN. For booleans, integers, and floats of up to 64 bits."""
    values = values.ravel("K")
    if values.dtype.kind == "f":
        return _mirror_negatives(values[values == values].astype(np.float64).view(np.int64))
    return values.astype(np.int64) ^ (_LEAST if values.dtype.kind == "u" else 0)


def from_keys(keys: Keys, dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.kind == "f":
        return _mirror_negatives(keys).view(np.float64).astype(dtype)
    return (keys ^ (_LEAST if dtype.kind == "u" else 0)).astype(dtype)


def _mirror_negatives(bits: Keys) -> Keys:
    return bits ^ ((bits >> 63) & _MOST)


class Order:
    """The keys that lie in `span`, as if they were sorted. The first pass counts them."""

    def __init__(self, jobs: Jobs, span: tuple[int, int] = (_LEAST, _MOST)) -> None:
        self._jobs = jobs
        self._first = self._bins(np.array([span]))
        self.count = int(self._first[..., 0].sum())

    def at(self, ranks: Keys) -> Keys:
        spans = np.empty((ranks.size, 2), np.int64)
        within, bins = ranks.flatten(), self._first
        undecided, which = np.arange(ranks.size), np.zeros(ranks.size, np.int64)
        while True:
            counts = bins[..., 0].ravel()
            before = np.cumsum(counts) - counts
            overall = before[which * bins.shape[1]] + within[undecided]
            chosen = np.searchsorted(before + counts, overall, side="right")
            within[undecided] = overall - before[chosen]
            spans[undecided] = bins.reshape(-1, 3)[chosen, 1:]
            undecided = np.flatnonzero(spans[:, 0] < spans[:, 1])
            if not len(undecided):
                return spans[:, 0].copy().reshape(ranks.shape)
            distinct, which = np.unique(spans[undecided], axis=0, return_inverse=True)
            bins, which = self._bins(distinct), which.ravel()

    def _bins(self, spans: Keys) -> Keys:
        """By span and by bin: the count, the least key and the greatest."""
        bits = max(_LEAST_BITS, _BITS - (len(spans) - 1).bit_length())
        shifts = np.array([max(0, (b - a).bit_length() - bits) for a, b in spans.tolist()])
        lows, highs = spans.T.copy()
        empty = np.tile([0, _MOST, _LEAST], (len(spans), 1 << bits, 1))

        def work(job: Iterable[tuple[Keys, int]]) -> Keys:
            bins = empty.copy()
            for keys, weight in job:
                _count(keys, weight, lows, highs, shifts, bins)
            return bins

        total = empty.copy()
        results: Iterator[Keys] = in_order(work, self._jobs(), empty.nbytes)
        for bins in results:
            for field, step in enumerate((np.add, np.minimum, np.maximum)):
                step(total[..., field], bins[..., field], out=total[..., field])
        return total


@kernel
def _count(keys: Any, weight: int, lows: Any, highs: Any, shifts: Any, bins: Any) -> None:
    """The spans ascend, and do not overlap."""
    least, width = lows[0], np.uint64(highs[-1]) - np.uint64(lows[0])
    for key in keys:
        if np.uint64(key) - np.uint64(least) <= width:
            span, size = np.uint64(0), np.uint64(len(lows))
            while size > 1:
                half = size >> np.uint64(1)
                span += half * np.uint64(lows[span + half] <= key)
                size -= half
            if key <= highs[span]:
                slot = (np.uint64(key) - np.uint64(lows[span])) >> np.uint64(shifts[span])
                bins[span, slot, 0] += weight
                bins[span, slot, 1] = min(bins[span, slot, 1], key)
                bins[span, slot, 2] = max(bins[span, slot, 2], key)
