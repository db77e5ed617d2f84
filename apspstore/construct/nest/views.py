"""The rows that a part of the core is seen from, and their distances to its nodes.

At first the rows are all core nodes. A path from outside a region enters it by a gate, so once the
rows are classified by their distances to the gates, the classes can stand for them, and no search
need leave the region. Each step down thus has fewer rows and a smaller graph.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec import simd
from apspstore.codec.encode.classes import NO_CLASS, Classes, classify, greatest, join, padded_shape
from apspstore.codec.encode.gates import LONGEST, GatePatterns, gate_bits
from apspstore.codec.tables import MAX_COLUMNS, MAX_GATES, hole_of, lane_type, widened
from apspstore.construct.scratch import scratch
from apspstore.construct.search.search import Nodes, Search


class Distances(Protocol):
    """A graph or a matrix. See `Search`."""

    cells: Nodes

    def table(self, window: range, first_row: int, nodes: Nodes) -> NDArray[Any]: ...


class Classified(NamedTuple):
    classes: Classes
    table: NDArray[Any]  # a row for each class, and then any


class WholeView(NamedTuple):
    """From every core node of the window."""

    distances: Distances
    window: range
    half: bool
    lanes: int  # of one search, at most
    most_cells: int  # of a table of classes

    def classify(self, columns: range, nodes: Nodes) -> Classified:
        """The rows, by their distances to `nodes`. The table is scratch memory."""
        rows = range(columns.start if self.half else self.window.start, self.window.stop)
        table = self.distances.table(self.window, rows.start, nodes)
        return Classified(classify(table, rows, columns), table)

    def by_gates(self, columns: range, gates: Nodes) -> tuple[Classified, Nodes] | None:
        """The same for any number of nodes, which it may reorder. None if that takes too much."""
        found, done = None, 0
        for some in np.array_split(gates, max(1, -(-len(gates) // self.lanes))):
            classes, table = self.classify(columns, some)
            if found is None:
                found = Classified(classes, table[: classes.total].copy())
            else:
                whole, *parts = join(found.classes, classes, len(columns))
                if whole.total * len(gates) > self.most_cells:
                    return None
                lane = max(found.table.dtype, table.dtype)
                shape = whole.total, padded_shape(0, done + len(some), lane)[1]
                both = np.full(shape, np.iinfo(lane).max, lane)
                _place(widened(found.table, lane), *parts[0][:2], both, 0, done, hole_of(both))
                _place(widened(table, lane), *parts[1][:2], both, done, len(some), hole_of(both))
                found = Classified(whole, both)
            done += len(some)
        return found and (found, gates)


class GateView:
    """From the classes of a region. `search` stays inside it, and `gates` count as it does."""

    def __init__(
        self, found: Classified, columns: range, first: int, search: Search, gates: Nodes,
        half: bool, slack: int,
    ) -> None:  # fmt: skip
        self._table, self._own, self._rows = found.table, found.classes.own_class, len(found.table)
        self._columns, self._first, self._search, self._gates = columns, first, search, gates
        self._half, self._slack = half, slack
        self.farthest = greatest(self._table, self._rows, hole_of(self._table))

    def classify(self, columns: range, nodes: Nodes, known: Nodes | None = None) -> Classified:
        """As `WholeView`'s. Lanes for the gates at the places `known` follow those of `nodes`."""
        own = self._own + columns.start - self._columns.start
        rows = range(own if self._half else 0, self._rows)
        table = self._distances(rows, nodes - self._first, nodes[:0] if known is None else known)[0]
        return Classified(classify(table, rows, range(own, own + len(columns))), table)

    def by_gates(self, columns: range, gates: Nodes) -> tuple[Classified, Nodes]:
        """Most gates of a half are gates of the whole, whose distances need only be copied."""
        place = np.full(self._search.cells[-1], -1)
        place[self._gates] = np.arange(len(self._gates))
        places = place[gates - self._first]
        is_new = places < 0
        classes, table = self.classify(columns, gates[is_new], places[~is_new])
        found = Classified(classes, table[: classes.total].copy())
        return found, np.concatenate([gates[is_new], gates[~is_new]])

    def patterns(self) -> GatePatterns:
        """The region as one strip of gates."""
        columns, nodes = len(self._columns), self._search.cells[:-1]
        own, table = range(self._own, self._own + columns), self._table
        inside, ways = self._distances(own, nodes, nodes[:0])
        outside = np.concatenate([table[: own.start], table[own.stop :]])
        return GatePatterns(
            outside[:, : len(ways)],
            ways[:, :columns].T,
            inside[:columns, :columns],
            sum(greatest(each, len(each), hole_of(each)) for each in (outside, ways)),
            greatest(inside, columns, hole_of(inside)),
        )

    def pattern_cost(self) -> tuple[int, int] | None:
        """About its patterns and its bits as such a strip. None if it cannot be one."""
        columns, gates, ticks = len(self._columns), len(self._gates), self._search.arcs.ticks
        if columns > MAX_COLUMNS or not 0 < gates <= MAX_GATES:
            return None
        is_short = self.farthest + ticks.sum(dtype=np.float64) <= LONGEST
        longest = 3 * self.farthest // 2 if is_short else self.patterns().longest
        if not is_short and longest > LONGEST:
            return None
        count = max(1, self._rows - columns)
        return count, gate_bits(count, columns, gates, longest, self.farthest, self._half)

    def _distances(self, rows: range, nodes: Nodes, known: Nodes) -> tuple[NDArray[Any], Any]:
        """The table of some classes, and the ways to `nodes` from each gate."""
        cells = self._search.cells
        ways, longest = self._search.sweep(range(cells[-1]), nodes, "ways")
        lane = max(self._table.dtype, ways.dtype, lane_type(self.farthest + longest + self._slack))
        self._table, ways = widened(self._table, lane), widened(ways, lane)
        table = scratch("table", padded_shape(len(rows), len(nodes) + len(known), lane), lane)
        from_gates, own = ways[self._gates], self._own - rows.start
        _through_gates(
            self._table[rows.start : rows.stop], from_gates, len(nodes), known,
            ways, cells, own, table, hole_of(table),
        )  # fmt: skip
        return table, from_gates


@kernel
def _through_gates(
    to_gates: Any, from_gates: Any, count: int, known: Any,
    inside: Any, cells: Any, own: int, out: Any, hole: int,
) -> None:  # fmt: skip
    """Fill `count` lanes of each row with its least way by a gate, and the next from `known`.

    Row `own + i` is a node of the region, which may also take the way `inside[cells[i]]`.
    """
    width, ways, lanes = out.shape[1], from_gates.shape[1], simd.lane_count(out)
    holes = simd.splat(out, hole)
    for row in range(len(to_gates)):
        is_own = 0 <= row - own < len(cells) - 1
        for lane in range(0, width, lanes):
            least = holes
            if lane < count:
                if is_own:
                    least = simd.load(inside, cells[row - own] * ways + lane)
                # Lanes add and compare as unsigned, so a sum with a hole stays high.
                for gate in range(len(from_gates)):
                    way = simd.load(from_gates, gate * ways + lane)
                    value = simd.splat(out, to_gates[np.uint64(row), np.uint64(gate)])
                    least = simd.lesser(least, simd.add_integers(value, way))
            simd.store(out, row * width + lane, least)
        for i in range(len(known)):
            out[np.uint64(row), np.uint64(count + i)] = to_gates[
                np.uint64(row), np.uint64(known[i])
            ]


@kernel
def _place(
    part: Any, number: Any, offset: Any, out: Any, first: int, lanes: int, hole: int
) -> None:
    """Copy a part's classes into the lanes from `first` of the classes of the whole."""
    for row in range(len(number)):
        if number[row] != NO_CLASS:
            source, target, shift = part[number[row]], out[row, first:], offset[row]
            for lane in range(lanes):
                target[lane] = hole if source[lane] == hole else source[lane] + shift
