"""Pairs, lines and blocks of distances, over the kernels. All are float64, with inf for no path."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import Grid
from apspstore.codec.decode import batch, buckets, folding, lines, panels
from apspstore.codec.decode.index import ALL_ROWS, NO_PATH, Index
from apspstore.codec.decode.lookup import UNCHECKED
from apspstore.codec.decode.nearness import Nearness
from apspstore.codec.decode.patterns import BATCH, LANES
from apspstore.codec.tables import GATES, Encoding
from apspstore.errors import PositionError

Positions = NDArray[np.int64]
Floats = NDArray[np.float64]

_LINE_SHARE = 6  # decoding a whole line pays from one entry in so many
_LEAST_SIDE = 8  # a thinner block shares too few patterns
_TILE_ENTRIES = 1 << 20
_TILE_ROWS, _TILE_COLUMNS = 512, 256
_LEAST_SORTED, _MOST_SORTED = 1 << 14, 1 << 20  # pairs that are sorted by strip at once


class Tile(NamedTuple):
    rows: Positions
    columns: Positions
    ticks: Floats  # the caller may overwrite them
    mirrored: bool  # whether the tile also stands for its transpose


class _Side(NamedTuple):
    """The rows or the columns of a block, in order of rank."""

    ranks: Positions
    records: NDArray[np.void]

    def part(self, which: Any) -> "_Side":
        return _Side(self.ranks[which], self.records[which])


class _Panel:
    """Some columns, ready to be decoded for `height` rows in all."""

    def __init__(self, reader: "Reader", columns: _Side, height: int) -> None:
        index = reader.index
        self._address, self.columns = index.address, columns
        numbers, starts, widths = np.unique(
            columns.records["strip"], return_index=True, return_counts=True
        )
        reader.check(numbers)
        patterns = index.strips["number_radix"][numbers]
        is_kept = (index.strips["inline_stride"][numbers] == 0) & (patterns <= height)
        sizes = np.where(is_kept, patterns, BATCH) * widths
        self._runs = runs = np.empty(len(numbers), panels.RUN)
        runs["strip"], runs["start"], runs["width"] = numbers, starts, widths
        runs["origin"], runs["is_kept"] = np.cumsum(sizes) - sizes, is_kept
        self._table = np.empty(sizes.sum() + LANES)
        panels.prepare_table(self._address, columns.records, runs, self._table)

    def block(self, rows: _Side) -> Floats:
        height, width = len(rows.ranks), len(self.columns.ranks)
        out = np.empty(height * width + LANES)
        panels.block_from_strips(
            self._address, rows.records, self.columns.records, self._runs, self._table, out
        )
        return out[:-LANES].reshape(height, width)


class Reader:
    """Arguments are one-dimensional int64, and results are written to C-contiguous arrays.

    Only `pairs` takes negative positions, and `block` does not check them. If there is a
    `check`, it is given the numbers of strips before they are first read, and raises if they are
    damaged.
    """

    def __init__(
        self, encoding: Encoding, grid: Grid, check: Callable[[Positions], None] | None = None
    ) -> None:
        self.index = Index(encoding, grid)
        self.n = len(encoding.groups.node)
        self.directed = encoding.directed
        self.grid = grid
        self._multiplier, self._divisor = grid.multiplier, grid.divisor
        self._by_rank = _frozen(self.index.node)
        self._groups, self._check = encoding.groups, check
        # In a forest, or nearly one, most pairs read no strip.
        has_strips = len(encoding.data) > 8 * self.n
        self._least_sorted = max(_LEAST_SORTED, 16 * len(encoding.strips)) if has_strips else np.inf
        if check:
            self.index.strips["near_rows"] = ALL_ROWS

    def check(self, numbers: Any = slice(None)) -> None:
        """Let the kernels read these strips, and the regions around them. By default, all."""
        check, strips = self._check, self.index.strips
        if check is None:
            return
        wanted = np.zeros(len(strips) + 1, np.bool_)
        wanted[:-1][numbers] = True
        wanted[strips["inner"][numbers]] = wanted[strips["outer"][numbers]] = True
        due = np.flatnonzero(wanted[:-1] & (strips["near_rows"] == ALL_ROWS))
        if len(due):
            check(due)
            strips["near_rows"][due] = strips["columns"][due] * (strips["kind"][due] == GATES)
            if not np.any(strips["near_rows"] == ALL_ROWS):
                self._check = None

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
        us, vs, address = _frozen(us), _frozen(vs), self.index.address
        if len(out) < self._least_sorted:
            return self._settle(batch.many_ticks(address, self.n, us, vs, out), us, vs, out)
        size = -(-len(out) // -(-len(out) // _MOST_SORTED))
        room = np.empty(2 * size, buckets.PAIR)
        for start in range(0, len(out), size):
            part = [each[start : start + size] for each in (us, vs, out)]
            self._settle(buckets.sorted_ticks(address, self.n, *part, room), *part)
        return out

    def _settle(self, outcome: int, us: Any, vs: Any, out: Any) -> Floats:
        """Raise for a pair that is out of bounds, or check the strips that pairs wait for."""
        if outcome >= 0:
            u, v = us[outcome], vs[outcome]
            raise out_of_bounds(v if -self.n <= u < self.n else u, self.n)
        if outcome == UNCHECKED:
            waiting = np.flatnonzero(out == UNCHECKED)
            numbers = self.index.targets["strip"][vs[waiting]]
            if not self.directed:
                numbers = np.minimum(numbers, self.index.sources["strip"][us[waiting]])
            self.check(numbers)
            out[waiting] = self.pair_ticks(us[waiting], vs[waiting], np.empty(len(waiting)))
        return out

    def line_ticks(self, node: int, is_column: bool, out: Floats) -> Floats:
        """A whole row, or column."""
        if not 0 <= node < self.n:
            raise out_of_bounds(node, self.n)
        self.check()
        _owner, digits, starts = self._live
        lines.line(self.index.address, int(node), is_column, self._by_rank, digits, starts, out)
        if self.index.is_one_way:
            out[out >= NO_PATH // 2] = np.inf
        return out

    def ranked_ticks(self, row_ranks: Positions, column_ranks: Positions) -> Floats:
        """The block of two ascending, non-empty lists of ranks. `index.node` has their nodes."""
        rows = self._side(self.index.sources, row_ranks)
        columns = self._side(self.index.targets, column_ranks)
        return self._ranked(rows, _Panel(self, columns, len(row_ranks)))

    def _side(self, records: NDArray[np.void], ranks: Positions) -> _Side:
        return _Side(ranks, records.take(self._by_rank[ranks]))

    def _ranked(self, rows: _Side, panel: _Panel) -> Floats:
        address, columns, out = self.index.address, panel.columns, panel.block(rows)
        down, across = rows.records["core"], columns.records["core"]
        if not self.directed and down[0] < across[-1]:
            is_square = rows is columns
            mirrored = out if is_square else _Panel(self, rows, len(across)).block(columns)
            np.minimum(out, mirrored.T, out=out)  # NumPy copies what overlaps
        if down[0] <= across[-1] and across[0] <= down[-1]:
            ranks = rows.ranks, columns.ranks
            panels.block_within_groups(address, rows.records, columns.records, ranks, out)
        return out

    def tile_jobs(self, within: float | None = None) -> list[Iterator[Tile]]:
        """The whole matrix, as jobs that decode their tiles when they are iterated.

        Jobs share nothing that changes, so each may run on its own thread, in O(n) memory. They
        depend on the store alone. Each ordered pair is in one tile, or in the transpose of one
        that is `mirrored`. No tile is empty, and its rows and columns are in no particular order.

        Given so many ticks `within`, pairs that are farther or have no path may be in no tile.
        """
        sources = self._side(self.index.sources, np.arange(self.n))
        nearness = None if within is None else Nearness(self.index, self._groups, within)

        def job(across: slice) -> Iterator[Tile]:
            columns, rows = self._side(self.index.targets, sources.ranks[across]), sources
            if nearness:
                numbers = np.unique(columns.records["strip"])
                self.check(numbers)
                rows = sources.part(nearness.ranks(numbers))
            panel, nodes = _Panel(self, columns, len(rows.ranks)), self._by_rank[across]
            if not self.directed:
                yield Tile(nodes, nodes, self._ranked(columns, panel), False)
                rows = rows.part(slice(np.searchsorted(rows.ranks, across.stop), None))
            for top in range(0, len(rows.ranks), _TILE_ROWS):
                down = rows.part(slice(top, top + _TILE_ROWS))
                ticks = self._ranked(down, panel)
                yield Tile(self._by_rank[down.ranks], nodes, ticks, not self.directed)

        return [job(slice(left, left + _TILE_COLUMNS)) for left in range(0, self.n, _TILE_COLUMNS)]

    def fold(
        self, is_sum: bool, by_column: bool, weights: Any = 1.0, offsets: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """For each row or column, over the cells that have a path: their weight, and their ticks.

        The ticks are the sum with finite `weights`, or else the greatest with `offsets` added. Both
        are by position. This works on each class and pattern once, and not on each cell.
        """
        self.check()
        given = np.empty((self.n, 2))
        given[:, 0], given[:, 1] = weights, offsets
        found = folding.fold(self.index, self._groups, self.directed, given, is_sum, by_column)
        return found[:, 0], found[:, 1]

    @cached_property
    def is_complete(self) -> bool:
        """Whether every pair has a path."""
        return bool(np.all(self.fold(True, False)[0] == self.n))

    @cached_property
    def fold_work(self) -> int:
        """About how many cells could be decoded in the time of one `fold`."""
        return int(folding.work_of(self.index.strips).sum()) + 50 * self.n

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
