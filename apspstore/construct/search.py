"""Distances from every node to a few hundred neighbouring nodes, in one search.

Each node has a vector with a lane for each source, so relaxing an arc is a vector add and
minimum. Since the sources are close together, their shortest paths mostly run side by side, and
one sweep over the nodes in order of distance from the nearest source gets most lanes right. A
node whose lanes improve later is scanned again, in sweeps that go back and forth. They first
settle the nearest nodes and then half as many again, so that a correction near the sources does
not ripple through the whole graph. On real graphs a node is scanned about 1.4 times.
"""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore._jit import inlined, kernel
from apspstore.codec import simd
from apspstore.codec.index import aligned_empty
from apspstore.codec.strip import Block
from apspstore.codec.tables import lane_type
from apspstore.construct.arcs import Arcs, breadth_first_order, dijkstra_order
from apspstore.construct.cutting import Task


class Search:
    """Gives the block of any task. Threads may share one, and it pickles without its buffers."""

    def __init__(self, arcs: Arcs, half: bool, slack: int) -> None:
        self._arcs, self._half, self._slack = arcs, half, slack
        heaviest = int(arcs.ticks.max(initial=0))
        self._uniform = int(arcs.ticks.min(initial=heaviest)) == heaviest
        self._headroom = max(heaviest, slack)
        # Narrow lanes are tried first, and widened for good once they overflow.
        self._lane = lane_type(2 * self._headroom)
        self._buffers = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, (self._arcs, self._half, self._slack)

    def __call__(self, task: Task) -> Block:
        first, end = task.window
        find_order = breadth_first_order if self._uniform else dijkstra_order
        order = find_order(self._arcs, task.sources, first, end - first)
        while True:
            lane = self._lane
            hole, lanes = np.iinfo(lane).max, simd.VECTOR_BYTES // lane.itemsize
            width = -(-len(task.sources) // lanes) * lanes
            # Whole vectors of rows are transposed at once, so the table has some to spare.
            table = self._buffer("table", (end - first + lanes, width), lane)
            farthest = _sweep(self._arcs, task.sources, first, order, table, hole)
            # A sum that overflowed was left as a hole, and came from a distance this large.
            if farthest + self._headroom < hole:
                break
            self._lane = max(self._lane, lane_type(farthest + self._headroom))
        first_row = task.first_column if self._half else first
        rows = end - first_row
        distances = self._buffer("block", (width * rows + lanes,), lane)
        _transpose(table[first_row - first :], rows, distances)
        distances = distances[: len(task.sources) * rows].reshape(-1, rows)
        return Block(distances, first_row, task.first_column, self._half)

    def _buffer(self, name: str, shape: tuple[int, ...], lane: np.dtype[Any]) -> NDArray[Any]:
        """This thread's memory for the purpose. Fresh pages would cost as much as the search."""
        size = int(np.prod(shape)) * lane.itemsize
        if len(getattr(self._buffers, name, ())) < size:
            setattr(self._buffers, name, ())
            setattr(self._buffers, name, aligned_empty(size, np.uint8))
        return getattr(self._buffers, name)[:size].view(lane).reshape(shape)


@inlined
def _relax(table: Any, source: int, target: int, ticks: int, vectors: int) -> bool:
    """Offer one node's lanes to another, both given by flat index, and say if any improved."""
    lanes, weight, improved = simd.lane_count(table), simd.splat(table, ticks), 0
    for vector in range(vectors):
        # Lanes are signed but add and compare as unsigned, so a hole plus a weight stays high.
        offered = simd.add_integers(simd.load(table, source + vector * lanes), weight)
        held = simd.load(table, target + vector * lanes)
        improved |= simd.lanes_below(offered, held)
        simd.store(table, target + vector * lanes, simd.lesser(offered, held))
    return improved != 0


@kernel
def _sweep(arcs: Any, sources: Any, first: int, order: Any, table: Any, hole: int) -> int:
    """Fill `table[node - first, lane]`, and return the greatest distance in it."""
    start, tail, ticks = arcs
    width, lanes = table.shape[1], simd.lane_count(table)
    vectors, holes = width // lanes, simd.splat(table, hole)
    for vector in range(len(table) * vectors):
        simd.store(table, vector * lanes, holes)
    place = np.empty(len(table), np.uint32)
    for i in range(len(order)):
        place[order[i]] = i
    waiting = np.zeros(len(order), np.bool_)
    for lane in range(len(sources)):
        table[sources[lane] - first, lane] = 0
        waiting[place[sources[lane] - first]] = True

    horizon = 0
    while horizon < len(order):
        lowest, step = horizon, 1
        horizon = min(len(order), horizon + max(len(sources), horizon // 2))
        while lowest < horizon:
            floor, lowest = lowest, horizon
            i = floor if step > 0 else horizon - 1
            while floor <= i < horizon:
                if waiting[np.uint64(i)]:
                    waiting[np.uint64(i)] = False
                    node = np.int64(order[np.uint64(i)])
                    for arc in range(
                        start[np.uint64(first + node)], start[np.uint64(first + node + 1)]
                    ):
                        other, weight = tail[np.uint64(arc)] - first, ticks[np.uint64(arc)]
                        improved = _relax(table, node * width, other * width, weight, vectors)
                        their_place = place[np.uint64(other)]
                        waiting[their_place] |= improved
                        lowest = min(lowest, np.int64(their_place) if improved else horizon)
                    if step < 0:
                        floor = min(floor, lowest)
                i += step
            step = -step

    # Adding this turns a hole into 0 and keeps the order of the distances.
    turn, greatest = simd.splat(table, -hole), simd.splat(table, -hole)
    for vector in range(len(table) * vectors):
        greatest = simd.greater(greatest, simd.add_integers(simd.load(table, vector * lanes), turn))
    simd.store(table, (len(table) - 1) * width, greatest)
    farthest = 0
    for lane in range(lanes):
        farthest = max(farthest, table[-1, lane] + hole)
    return farthest


@kernel
def _transpose(table: Any, rows: int, out: Any) -> None:
    """Set `out[lane * rows + row]` to `table[row, lane]`, a square of vectors at a time.

    Interleaving the upper half of a square with its lower half, log2(side) times, transposes it.
    The last square runs over into the next lane's first rows, so it goes first.
    """
    width, side = table.shape[1], simd.lane_count(table)
    square = np.empty(2 * side * side, table.dtype)
    for row in range((rows - 1) // side * side, -1, -side):
        for lane in range(0, width, side):
            for i in range(side):
                simd.store(square, i * side, simd.load(table, (row + i) * width + lane))
            source, target, span = 0, side * side, 1
            while span < side:
                for i in range(side // 2):
                    upper = simd.load(square, source + i * side)
                    lower = simd.load(square, source + (i + side // 2) * side)
                    first, second = simd.interleave(upper, lower)
                    simd.store(square, target + 2 * i * side, first)
                    simd.store(square, target + (2 * i + 1) * side, second)
                source, target, span = target, source, 2 * span
            for i in range(side):
                simd.store(out, (lane + i) * rows + row, simd.load(square, source + i * side))
