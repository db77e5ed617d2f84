"""A matrix in compressed tiles, tuned and measured on a sample of it.

The matrix, in the store's order of ranks, is cut into squares; an undirected one keeps those of
its lower triangle. Every tile shape divides a square, so all settings are tried on the same data.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bench.peers.contest import Arena, Entry

SIDE = 512
SHAPES = [(256, 256), (512, 512), (512, 128), (512, 64), (512, 32), (128, 512), (128, 128)]

# Nested samples, in squares of one-byte entries. Wider entries get fewer.
_SURVEYED, _KEPT, _TRIED = 512, 16, 8
_FEWEST = 2


class Settings(NamedTuple):
    filter: str
    shape: tuple[int, int]
    level: int


class Packed(NamedTuple):
    """Tiles end to end, as one compressed vector."""

    nbytes: int
    vector: Any  # takes an offset or a slice


Packer = Callable[[np.ndarray, Settings], Packed]


class Squares:
    """Evenly spread squares of the matrix."""

    def __init__(self, arena: Arena) -> None:
        self._arena = arena
        across = -(-arena.case.n // SIDE)
        stored = np.ones((across, across), bool)
        corners = np.argwhere(stored if arena.case.directed else np.tril(stored))
        self.total = len(corners)
        corners = corners[self._spread(self.total, _SURVEYED)]
        self.surveyed = np.zeros((len(corners), SIDE, SIDE), arena.narrowest)
        for corner, square in zip(corners, self.surveyed, strict=True):
            self._fill(corner, square)
        kept = self._spread(len(corners), _KEPT)
        self.kept = self.surveyed[kept]
        self.tried = self.kept[self._spread(len(kept), _TRIED)]
        self._slot = np.full(stored.shape, -1)
        self._slot[*corners[kept].T] = np.arange(len(kept))

    def _spread(self, available: int, wanted: int) -> np.ndarray:
        """One at random from each of so many equal runs."""
        count = min(available, max(_FEWEST, wanted // self._arena.narrowest.itemsize))
        bounds = np.arange(count + 1) * available // count
        return np.random.default_rng(0).integers(bounds[:-1], bounds[1:])

    def _fill(self, corner: np.ndarray, square: np.ndarray) -> None:
        case = self._arena.case
        rows, columns = (np.arange(at, min(at + SIDE, case.n)) for at in corner * SIDE)
        ticks = self._arena.reader.ranked_ticks(rows, columns)
        if not case.directed and corner[0] == corner[1]:
            ticks = np.tril(ticks)
        self._arena.narrow(ticks, square[: len(rows), : len(columns)])

    def _locate(self, us: Any, vs: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which kept square, or -1, and the row and column in it."""
        rank = self._arena.reader.index.rank
        rows, columns = rank[us], rank[vs]
        if not self._arena.case.directed:
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        return self._slot[rows // SIDE, columns // SIDE], rows % SIDE, columns % SIDE

    def holds(self, us: Any, vs: Any) -> np.ndarray:
        return self._locate(us, vs)[0] >= 0

    def offsets(self, us: Any, vs: Any, shape: tuple[int, int]) -> np.ndarray:
        """Where the pairs are in `tiled(self.kept, shape)`."""
        (slot, row, column), (height, width) = self._locate(us, vs), shape
        return np.ravel_multi_index(
            (slot, row // height, column // width, row % height, column % width),
            (len(self.kept), SIDE // height, SIDE // width, height, width),
        )


def tiled(squares: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    height, width = shape
    return squares.reshape(-1, SIDE // height, height, SIDE // width, width).swapaxes(2, 3).ravel()


def _gather(vector: Any, offsets: np.ndarray, tile_size: int) -> np.ndarray:
    """Decompress each tile once. This is quicker than either library's own selection of points."""
    numbers, within = np.divmod(offsets, tile_size)
    order = np.argsort(numbers.astype(np.uint16), kind="stable")  # a radix sort
    out = np.empty(len(offsets), vector.dtype)
    bounds = [0, *np.cumsum(np.bincount(numbers)).tolist()]
    for number, (first, end) in enumerate(itertools.pairwise(bounds)):
        if first < end:
            wanted = order[first:end]
            out[wanted] = vector[number * tile_size : (number + 1) * tile_size][within[wanted]]
    return out


def enter(
    arena: Arena,
    pack: Packer,
    filters: Sequence[str],
    shapes: Sequence[tuple[int, int]],
    levels: Sequence[int],
) -> Entry:
    """Starting from the first of each, choose the filter, shape and level for the least size."""
    squares = Squares(arena)

    def packed(sample: np.ndarray, settings: Settings) -> Packed:
        return pack(tiled(sample, settings.shape), settings)

    best = Settings(filters[0], shapes[0], levels[0])
    for field, options in zip(Settings._fields, (filters, shapes, levels), strict=True):
        candidates = [best._replace(**{field: option}) for option in options]
        best = min(candidates, key=lambda settings: packed(squares.tried, settings).nbytes)

    nbytes, vector = packed(squares.kept, best)
    is_sample = len(squares.kept) < squares.total
    if is_sample:
        # Squares differ much in size. The quickest level can afford to see many more of them.
        quick = best._replace(level=1)
        whole = packed(squares.surveyed, quick).nbytes * squares.total / len(squares.surveyed)
        nbytes *= whole / packed(squares.kept, quick).nbytes
    rank_bytes = arena.case.n * np.min_scalar_type(arena.case.n).itemsize
    return Entry(
        batch=lambda offsets: _gather(vector, offsets, math.prod(best.shape)),
        loop=lambda offsets: [vector[offset] for offset in offsets],
        ask=lambda us, vs: (squares.offsets(us, vs, best.shape),),
        read=arena.lengths,
        holds=squares.holds if is_sample else None,
        nbytes=nbytes + rank_bytes,
        settings=f"{best.shape[0]}×{best.shape[1]}, {best.filter}, level {best.level}",
    )
