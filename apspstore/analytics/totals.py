"""Reduce each row of a window's plain distances to a number, in ticks.

Sums, means, extremes, products, closeness and eccentricity all come down to these functions. So
this is the one place that knows what the reader can fold without decoding each entry.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.passes import fold
from apspstore.analytics.window import Window, both_ways
from apspstore.codec.decode.reader import Floats, Positions, Tile


def totals(window: Window, step: np.ufunc) -> Floats:
    """For `np.add`, `np.maximum` or `np.minimum`. A pair with no path counts as inf."""
    if step is np.minimum and window.is_square:
        return np.zeros(window.shape[0])
    if window.is_whole:
        return window.reader.fold_ticks(step, window.transposed)
    return fold_terms(window, np.asarray, step, np.inf if step is np.minimum else 0)


def reachable_maxima(window: Window) -> Floats:
    """Of the pairs that have a path, or 0."""
    if (found := _if_all_reachable(window, np.maximum)) is not None:
        return found

    def terms(ticks: Floats) -> Floats:
        _zero_unreachable(ticks)
        return ticks

    return fold_terms(window, terms, np.maximum)


def reachable_sums(window: Window) -> tuple[Floats, Floats]:
    """The sum over the pairs that have a path, and how many of those join different nodes."""
    others = (window.shape[1] - window.own_entries()).astype(np.float64)
    if (found := _if_all_reachable(window, np.add)) is not None:
        return found, others

    def measure(tile: Tile) -> Iterator[tuple[Positions, Floats]]:
        no_path = _zero_unreachable(tile.ticks)
        for rows, axis in [(tile.rows, 1), (tile.columns, 0)][: 1 + tile.mirrored]:
            yield rows, np.column_stack([tile.ticks.sum(axis), no_path.sum(axis, np.int32)])

    sums, missed = fold(window.tile_jobs(), measure, np.add, np.zeros((len(others), 2))).T
    return sums.copy(), others - missed


def product(window: Window, vectors: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
    """Add `ticks @ vectors` to `out`."""

    def measure(tile: Tile) -> Iterator[tuple[Positions, NDArray[Any]]]:
        return ((rows, ticks @ vectors[columns]) for rows, columns, ticks in both_ways(tile))

    return fold(window.tile_jobs(), measure, np.add, out)


def fold_terms(
    window: Window, terms: Callable[[Floats], Floats], step: np.ufunc, start: float = 0
) -> Floats:
    """Each row's reduction of `terms(ticks)`, which may overwrite the ticks."""

    def measure(tile: Tile) -> Iterator[tuple[Positions, Floats]]:
        return ((rows, step.reduce(values, 1)) for rows, _, values in both_ways(tile, terms))

    return fold(window.tile_jobs(), measure, step, np.full(window.shape[0], float(start)))


def shows_a_gap(window: Window) -> bool:
    """Whether the first row or column has a pair with no path, as it has in any split graph."""
    return 0 not in window.shape and any(side.row(0).max() == np.inf for side in (window, window.T))


def _if_all_reachable(window: Window, step: np.ufunc) -> Floats | None:
    """`totals`, where that is the quicker way and leaves nothing to correct."""
    if not window.is_whole or shows_a_gap(window):
        return None
    found = totals(window, step)
    return found if np.isfinite(found).all() else None  # a converted matrix may have inf anywhere


def _zero_unreachable(ticks: Floats) -> NDArray[np.bool_]:
    """Put 0 in place of inf, and say where."""
    no_path = ticks == np.inf
    if no_path.any():
        np.copyto(ticks, 0, where=no_path)
    return no_path
