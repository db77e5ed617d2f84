"""The block of a task, by whichever search suits the graph, in the narrowest lanes that do."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.encode.block import Block, make_block, padded_shape
from apspstore.codec.tables import aligned_empty, lane_type
from apspstore.construct.search.arcs import Arcs, breadth_first_order, dijkstra_order
from apspstore.construct.search.flood import flood
from apspstore.construct.search.sweep import sweep
from apspstore.construct.task import Task

_FLOOD_PASSES = 14  # over the graph, after which a sweep would have been cheaper


class Search:
    """Gives the block of any task. Threads may share one, and it pickles without its buffers.

    It learns from each task how to do the next more quickly. The strips do not depend on that.
    """

    def __init__(self, arcs: Arcs, half: bool, slack: int) -> None:
        self._arcs, self._half, self._slack = arcs, half, slack
        self._heaviest = int(arcs.ticks.max(initial=1))
        self._uniform = int(arcs.ticks.min(initial=self._heaviest)) == self._heaviest
        self._headroom = max(self._heaviest, slack)
        self._lane = lane_type(2 * self._headroom)
        self._too_long_to_flood: set[tuple[int, int]] = set()
        self._buffers = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, (self._arcs, self._half, self._slack), {"_lane": self._lane}

    def foresee(self, tasks: list[Task]) -> None:
        """Start in the lanes that the largest component will need, to compile for no others."""
        if tasks and not self._uniform:
            task = max(tasks, key=lambda each: each.window[1] - each.window[0])
            first, end = task.window
            farthest = dijkstra_order(self._arcs, task.sources[:1], first, end - first)[1]
            self._lane = max(self._lane, lane_type(3 * farthest // 2 + self._headroom))

    def __call__(self, task: Task) -> Block:
        table = self._flood(task)
        if table is None:
            table = self._sweep(task)
        first, end = task.window
        rows = range(task.first_column if self._half else first, end)
        columns = range(task.first_column, task.first_column + task.columns)
        table = table[rows.start - first :]
        room = self._buffer("block", table.shape, table.dtype)
        return make_block(table, rows, columns, len(task.sources), self._half, room)

    def _flood(self, task: Task) -> NDArray[Any] | None:
        counts_hops = self._uniform and self._heaviest == 1 and self._lane == np.int8
        if not counts_hops or task.window in self._too_long_to_flood:
            return None
        (first, end), table = task.window, self._holes(task, np.dtype(np.int8))
        levels = 127 - self._headroom
        if flood(self._arcs, task.sources, first, end - first, table, levels, _FLOOD_PASSES):
            return table
        self._too_long_to_flood.add(task.window)
        return None

    def _sweep(self, task: Task) -> NDArray[Any]:
        first, end = task.window
        find_order = breadth_first_order if self._uniform else dijkstra_order
        order, farthest = find_order(self._arcs, task.sources, first, end - first)
        while True:
            lane = self._lane = max(self._lane, lane_type(farthest + self._headroom))
            table, hole = self._holes(task, lane), np.iinfo(lane).max
            farthest = sweep(self._arcs, task.sources, first, order, table, hole)
            # A sum that overflowed was left as a hole, and came from a distance this large.
            if farthest + self._headroom < hole:
                return table

    def _holes(self, task: Task, lane: np.dtype[Any]) -> NDArray[Any]:
        shape = padded_shape(task.window[1] - task.window[0], len(task.sources), lane)
        table = self._buffer("table", shape, lane)
        table.fill(np.iinfo(lane).max)
        return table

    def _buffer(self, name: str, shape: tuple[int, ...], lane: np.dtype[Any]) -> NDArray[Any]:
        """This thread's memory for the purpose. Fresh pages would cost as much as the search."""
        size = math.prod(shape) * lane.itemsize
        if len(getattr(self._buffers, name, ())) < size:
            setattr(self._buffers, name, ())
            setattr(self._buffers, name, aligned_empty(size, np.uint8))
        return getattr(self._buffers, name)[:size].view(lane).reshape(shape)
