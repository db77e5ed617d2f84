"""Pairs, lines and blocks of distances, over the kernels. All are float64, with inf for no path."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore._grid import Grid
from apspstore.codec import bulk, lookup
from apspstore.codec.index import Index
from apspstore.codec.tables import Encoding
from apspstore.errors import PositionError

Positions = NDArray[np.int64]
Floats = NDArray[np.float64]

_LINE_SHARE = 6  # decoding a whole line pays from one entry in so many
_LEAST_SIDE = 8  # a thinner block shares too few patterns
_TILE_ENTRIES = 1 << 20
_TILE_ROWS, _TILE_COLUMNS = 1024, 128


class Tile(NamedTuple):
    rows: Positions
    columns: Positions
    ticks: Floats  # the caller may overwrite them
    mirrored: bool  # whether the tile also stands for its transpose


class Reader:
    """Arguments are one-dimensional int64, and results are written to C-contiguous arrays.

    Only `pairs` checks positions and takes negative ones.
    """

    def __init__(self, encoding: Encoding, grid: Grid) -> None:
        self.index = Index(encoding, grid)
        self.n = len(encoding.groups.node)
        self.directed = encoding.directed
        self.grid = grid

    def to_lengths(self, ticks: Floats) -> Floats:
        """`Grid.length`, in place."""
        if self.grid.multiplier != 1:
            ticks *= self.grid.multiplier
        if self.grid.divisor != 1:
            ticks /= self.grid.divisor
        return ticks

    def pair_ticks(self, us: Positions, vs: Positions, out: Floats) -> Floats:
        faulty = lookup.many_ticks(self.index.address, self.n, _frozen(us), _frozen(vs), out)
        if faulty >= 0:
            raise out_of_bounds(
                us[faulty] if not -self.n <= us[faulty] < self.n else vs[faulty], self.n
            )
        return out

    def line_ticks(self, node: int, is_column: bool, out: Floats) -> Floats:
        """A whole row, or column."""
        index = self.index
        core = int(index.sources["core"][node])
        first, end = index.group_start[core : core + 2].tolist()
        group = first, index.node[first:end]
        bulk.line(index.address, int(node), is_column, int(index.rank[node]), group, out)
        return out

    def ranked_ticks(self, row_ranks: Positions, column_ranks: Positions) -> Floats:
        """The block of two ascending, non-empty lists of ranks. `index.node` has their nodes."""
        index = self.index
        rows, columns = (
            index.sources[index.node[row_ranks]],
            index.targets[index.node[column_ranks]],
        )
        out = np.empty((len(rows), len(columns)))
        bulk.block_from_strips(index.address, rows, columns, out)
        if not self.directed and rows["core"][0] < columns["core"][-1]:
            mirrored = np.empty(out.shape[::-1])
            bulk.block_from_strips(index.address, columns, rows, mirrored)
            np.minimum(out, mirrored.T, out=out)
        bulk.block_within_groups(index.address, rows, columns, (row_ranks, column_ranks), out)
        return out

    def tiles(self) -> Iterator[Tile]:
        """The whole matrix in bounded memory, in the order that decodes fastest.

        Each ordered pair is in one tile, or in the transpose of one that is `mirrored`.
        """
        ranks, node = np.arange(self.n), self.index.node
        for left in range(0, self.n, _TILE_COLUMNS):
            columns = ranks[left : left + _TILE_COLUMNS]
            if not self.directed:
                yield Tile(node[columns], node[columns], self.ranked_ticks(columns, columns), False)
            for top in range(0 if self.directed else left + _TILE_COLUMNS, self.n, _TILE_ROWS):
                rows = ranks[top : top + _TILE_ROWS]
                ticks = self.ranked_ticks(rows, columns)
                yield Tile(node[rows], node[columns], ticks, not self.directed)

    def block_ticks(self, rows: Positions, columns: Positions, out: Floats) -> Floats:
        if not out.size:
            return out
        if _LINE_SHARE * max(out.shape) >= self.n:
            is_tall = len(rows) > len(columns) and _LINE_SHARE * len(columns) < self.n
            nodes, across, lines = (columns, rows, out.T) if is_tall else (rows, columns, out)
            whole = np.empty(self.n)
            for node, line in zip(nodes.tolist(), lines, strict=True):
                self.line_ticks(node, is_tall, whole).take(across, out=line, mode="clip")
        elif min(out.shape) < _LEAST_SIDE:
            self.pair_ticks(np.repeat(rows, len(columns)), np.tile(columns, len(rows)), out.ravel())
        else:
            row_ranks, column_ranks = self.index.rank[rows], self.index.rank[columns]
            row_order, column_order = np.argsort(row_ranks), np.argsort(column_ranks)
            place = np.argsort(column_order)
            for part in np.array_split(row_order, min(len(rows), -(-out.size // _TILE_ENTRIES))):
                out[part] = self.ranked_ticks(row_ranks[part], column_ranks[column_order]).take(
                    place, 1
                )
        return out

    def pairs(self, us: Positions, vs: Positions, out: Floats) -> Floats:
        return self.to_lengths(self.pair_ticks(us, vs, out))

    def line(self, node: int, is_column: bool, out: Floats) -> Floats:
        return self.to_lengths(self.line_ticks(node, is_column, out))

    def block(self, rows: Positions, columns: Positions, out: Floats) -> Floats:
        return self.to_lengths(self.block_ticks(rows, columns, out))


def out_of_bounds(position: Any, n: int) -> PositionError:
    return PositionError(
        f"position {position} is out of bounds for {n:,} nodes; for a node's name use .loc"
    )


def _frozen(positions: Positions) -> Positions:
    """Aligned, contiguous and read-only, so that one compiled kernel serves every caller."""
    frozen = np.require(positions, np.int64, "CA").view()
    frozen.flags.writeable = False
    return frozen
