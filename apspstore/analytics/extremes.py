"""Where each row's least or greatest value is. Of equals the first counts, and NaN beats all."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.passes import fold
from apspstore.analytics.window import Window
from apspstore.base.jit import kernel
from apspstore.codec.decode.reader import Positions, Tile

Piece = tuple[Positions, Positions, NDArray[Any]]  # rows, columns and values

_NOWHERE = 2**63 - 1


def of_values(
    jobs: Iterable[Iterable[Piece]], height: int, dtype: np.dtype[Any], greatest: bool
) -> Positions:
    """For values of any type."""
    first = np.argmax if greatest else np.argmin
    found = np.dtype([("value", dtype), ("column", np.int64)])

    def measure(piece: Piece) -> Iterator[tuple[Positions, NDArray[np.void]]]:
        rows, columns, values = piece
        order, best = np.argsort(columns), np.empty(len(rows), found)
        at = order[first(values[:, order], axis=1)]
        best["value"], best["column"] = values[np.arange(len(rows)), at], columns[at]
        yield rows, best

    def step(old: NDArray[np.void], new: NDArray[np.void]) -> NDArray[np.void]:
        rivals = np.where(new["column"] < old["column"], [new, old], [old, new])
        is_first = (first(rivals["value"], axis=0) == 0) | (old["column"] == _NOWHERE)
        return np.where(is_first, rivals[0], rivals[1])

    start = np.zeros(height, found)
    start["column"] = _NOWHERE
    return fold(jobs, measure, step, start)["column"].copy()


def of_distances(window: Window, greatest: bool) -> Positions:
    """Several times faster: the bits of ticks are in the order of the ticks."""
    flip = 0 if greatest else -1

    def measure(tile: Tile) -> Iterator[tuple[Positions, Positions]]:
        is_turned = not tile.ticks.flags.c_contiguous
        bits = np.ascontiguousarray(tile.ticks.T if is_turned else tile.ticks).view(np.int64)
        sides = [(tile.rows, tile.columns, is_turned), (tile.columns, tile.rows, not is_turned)]
        for rows, columns, is_down in sides[: 1 + tile.mirrored]:
            best = np.empty((2, len(rows)), np.int64)
            (_best_down if is_down else _best_across)(bits, flip, np.array(columns), best)
            yield rows, best.T

    start = np.tile([-_NOWHERE - 1, _NOWHERE], (window.shape[0], 1))
    return fold(window.tile_jobs(), measure, _better, start)[:, 1].copy()


@kernel
def _best_across(bits: Any, flip: int, columns: Any, best: Any) -> None:
    """Two loops that vectorise are quicker than one that cannot."""
    for i in range(bits.shape[0]):
        most, first = -_NOWHERE - 1, _NOWHERE
        for j in range(bits.shape[1]):
            most = max(most, bits[i, j] ^ flip)
        for j in range(bits.shape[1]):
            column = columns[j]
            first = min(first, column if bits[i, j] == most ^ flip else _NOWHERE)
        best[0, i], best[1, i] = most, first


@kernel
def _best_down(bits: Any, flip: int, rows: Any, best: Any) -> None:
    most, first = best[0], best[1]
    for j in range(bits.shape[1]):
        most[j], first[j] = -_NOWHERE - 1, _NOWHERE
    for i in range(bits.shape[0]):
        row = rows[i]
        for j in range(bits.shape[1]):
            key, held, place = bits[i, j] ^ flip, most[j], first[j]
            first[j] = row if (key > held) | ((key == held) & (row < place)) else place
            most[j] = max(key, held)


@kernel
def _better(old: Any, new: Any) -> Any:
    for i in range(len(old)):
        if new[i, 0] > old[i, 0] or (new[i, 0] == old[i, 0] and new[i, 1] < old[i, 1]):
            old[i, 0], old[i, 1] = new[i, 0], new[i, 1]
    return old
