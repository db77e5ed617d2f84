"""Pairs, lines and blocks of distances, over the kernels. All are float64, with inf for no path."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import Grid
from apspstore.codec.decode import lines, lookup, panels
from apspstore.codec.decode.index import Index
from apspstore.codec.tables import Encoding
from apspstore.errors import PositionError

Positions = NDArray[np.int64]
Floats = NDArray[np.float64]

_LINE_SHARE = 6  # decoding a whole line pays from one entry in so many
_LEAST_SIDE = 8  # a thinner block shares too few patterns
_TILE_ENTRIES = 1 << 20
_TILE_ROWS, _TILE_COLUMNS = 512, 256
_FOLD_COLUMNS = 128  # fewer, since the rows beside a panel are decoded in full


class Tile(NamedTuple):
    rows: Positions
    columns: Positions
    ticks: Floats  # the caller may overwrite them
    mirrored: bool  # whether the tile also stands for its transpose


class _Side(NamedTuple):
    """The rows or the columns of a block, in order of rank."""

    ranks: Positions
    records: NDArray[np.void]

    def part(self, which: slice) -> "_Side":
        return _Side(self.ranks[which], self.records[which])


class _Panel:
    """Some columns, ready to be decoded for `height` rows in all. `fold` needs `to_fold`."""

    def __init__(self, index: Index, columns: _Side, height: int, to_fold: bool = False) -> None:
        self._address, self.columns = index.address, columns
        numbers, starts, widths = np.unique(
            columns.records["strip"], return_index=True, return_counts=True
        )
        patterns = index.strips["number_radix"][numbers]
        is_kept = (index.strips["inline_stride"][numbers] == 0) & (patterns <= height)
        room = np.where(is_kept, patterns, panels.BATCH)
        sizes = room * widths
        self._runs = runs = np.empty(len(numbers), panels.RUN)
        runs["strip"], runs["start"], runs["width"] = numbers, starts, widths
        runs["origin"], runs["is_kept"] = np.cumsum(sizes) - sizes, is_kept
        runs["pattern_step"], runs["column_step"] = (1, room) if to_fold else (widths, 1)
        self._table = np.empty(sizes.sum() + panels.LANES)
        panels.prepare_table(self._address, columns.records, runs, self._table)

    def block(self, rows: _Side) -> Floats:
        height, width = len(rows.ranks), len(self.columns.ranks)
        out = np.empty(height * width + panels.LANES)
        panels.block_from_strips(
            self._address, rows.records, self.columns.records, self._runs, self._table, out
        )
        return out[: -panels.LANES].reshape(height, width)

    def fold(self, rows: _Side, is_sum: bool, by_row: Floats, by_column: Floats) -> None:
        if len(rows.ranks):
            strips = self._address, rows.records, self.columns.records, self._runs, self._table
            panels.fold_from_strips(*strips, is_sum, (by_row, by_column))


class Reader:
    """Arguments are one-dimensional int64, and results are written to C-contiguous arrays.

    Only `pairs` takes negative positions, and `block` does not check them.
    """

    def __init__(self, encoding: Encoding, grid: Grid) -> None:
        self.index = Index(encoding, grid)
        self.n = len(encoding.groups.node)
        self.directed = encoding.directed
        self.grid = grid
        self._multiplier, self._divisor = grid.multiplier, grid.divisor
        self._by_rank = _frozen(self.index.node)

    @cached_property
    def _live(self) -> tuple[NDArray[np.void], int, Positions]:
        """The digits go by address, as Numba is slow to recognise an array of records."""
        digits, starts = lines.live_digits(self.index)
        return digits, digits.ctypes.data, starts

    def to_lengths(self, ticks: Floats) -> Floats:
        """`Grid.length`, in place."""
        if self._multiplier != 1:
            ticks *= self._multiplier
        if self._divisor != 1:
            ticks /= self._divisor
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
        if not 0 <= node < self.n:
            raise out_of_bounds(node, self.n)
        _owner, digits, starts = self._live
        lines.line(self.index.address, int(node), is_column, self._by_rank, digits, starts, out)
        return out

    def ranked_ticks(self, row_ranks: Positions, column_ranks: Positions) -> Floats:
        """The block of two ascending, non-empty lists of ranks. `index.node` has their nodes."""
        rows = self._side(self.index.sources, row_ranks)
        columns = self._side(self.index.targets, column_ranks)
        return self._ranked(rows, _Panel(self.index, columns, len(row_ranks)))

    def _side(self, records: NDArray[np.void], ranks: Positions) -> _Side:
        return _Side(ranks, records.take(self._by_rank[ranks]))

    def _ranked(self, rows: _Side, panel: _Panel) -> Floats:
        address, columns, out = self.index.address, panel.columns, panel.block(rows)
        down, across = rows.records["core"], columns.records["core"]
        if not self.directed and down[0] < across[-1]:
            is_square = rows is columns
            mirrored = out if is_square else _Panel(self.index, rows, len(across)).block(columns)
            np.minimum(out, mirrored.T, out=out)  # NumPy copies what overlaps
        if down[0] <= across[-1] and across[0] <= down[-1]:
            ranks = rows.ranks, columns.ranks
            panels.block_within_groups(address, rows.records, columns.records, ranks, out)
        return out

    def tile_jobs(self) -> list[Iterator[Tile]]:
        """The whole matrix, as jobs that decode their tiles when they are iterated.

        Jobs share nothing that changes, so each may run on its own thread, in O(n) memory. They
        depend on the store alone. Each ordered pair is in one tile, or in the transpose of one
        that is `mirrored`. No tile is empty, and its rows and columns are in no particular order.
        """
        sources = self._side(self.index.sources, np.arange(self.n))

        def job(across: slice) -> Iterator[Tile]:
            panel = _Panel(
                self.index, self._side(self.index.targets, sources.ranks[across]), self.n
            )
            for down, ticks, mirrored in self._panel_tiles(across, panel, sources, 0, self.n):
                yield Tile(self._by_rank[down], self._by_rank[across], ticks, mirrored)

        return [job(slice(left, left + _TILE_COLUMNS)) for left in range(0, self.n, _TILE_COLUMNS)]

    def fold_ticks(self, step: np.ufunc, by_column: bool) -> Floats:
        """Each row's or column's sum or maximum, for `np.add` or `np.maximum`.

        Away from the diagonal this folds each distinct pattern, and not each entry.
        """
        totals, nothing, start = np.zeros(self.n), np.zeros(0), self.index.group_start
        of_rows = nothing if self.directed and by_column else totals
        of_columns = nothing if self.directed and not by_column else totals
        for across, panel, sources in self._panels():
            first, last = panel.columns.records["core"][[0, -1]].tolist()
            top, end = start[first], start[last + 1]  # the rows in a group with some column
            for down, ticks, mirrored in self._panel_tiles(across, panel, sources, top, end):
                for axis in (0, 1) if mirrored else (int(not by_column),):
                    part = totals[down if axis else across]
                    step(part, step.reduce(ticks, axis), out=part)
            for down in (slice(top if self.directed else 0), slice(end, None)):
                panel.fold(sources.part(down), step is np.add, of_rows[down], of_columns[across])
        return totals[self.index.rank]

    def _panels(self) -> Iterator[tuple[slice, _Panel, _Side]]:
        """The columns in panels to fold, each with its ranks and with all the rows."""
        sources = self._side(self.index.sources, np.arange(self.n))
        for left in range(0, self.n, _FOLD_COLUMNS):
            across = slice(left, left + _FOLD_COLUMNS)
            columns = self._side(self.index.targets, sources.ranks[across])
            yield across, _Panel(self.index, columns, self.n, to_fold=True), sources

    def _panel_tiles(
        self, across: slice, panel: _Panel, sources: _Side, top: int, end: int
    ) -> Iterator[tuple[slice, Floats, bool]]:
        """The rows from rank `top`, or in a half from the panel's own, until rank `end`."""
        if not self.directed:
            yield across, self._ranked(panel.columns, panel), False
        for first in range(top if self.directed else across.stop, end, _TILE_ROWS):
            down = slice(first, min(first + _TILE_ROWS, end))
            yield down, self._ranked(sources.part(down), panel), not self.directed

    def block_ticks(self, rows: Positions, columns: Positions, out: Floats) -> Floats:
        if not out.size:
            return out
        if _LINE_SHARE * max(out.shape) >= self.n:
            is_tall = len(rows) > len(columns) and _LINE_SHARE * len(columns) < self.n
            nodes, across, parts = (columns, rows, out.T) if is_tall else (rows, columns, out)
            whole = np.empty(self.n)
            for node, line in zip(nodes.tolist(), parts, strict=True):
                self.line_ticks(node, is_tall, whole).take(across, out=line, mode="clip")
        elif min(out.shape) < _LEAST_SIDE:
            self.pair_ticks(np.repeat(rows, len(columns)), np.tile(columns, len(rows)), out.ravel())
        else:
            row_ranks, column_ranks = self.index.rank[rows], self.index.rank[columns]
            row_order, column_order = np.argsort(row_ranks), np.argsort(column_ranks)
            place = np.argsort(column_order)
            for part in np.array_split(row_order, min(len(rows), -(-out.size // _TILE_ENTRIES))):
                ranked = self.ranked_ticks(row_ranks[part], column_ranks[column_order])
                out[part] = ranked.take(place, axis=1)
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


def _frozen(positions: NDArray[Any]) -> Positions:
    """Aligned, contiguous and read-only, so that one compiled kernel serves every caller."""
    frozen = np.require(positions, np.int64, ("C", "A")).view()
    frozen.flags.writeable = False
    return frozen
