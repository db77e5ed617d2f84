"""The second reading: round the matrix to ticks, and sort its columns into the tasks' blocks.

A task wants a few hundred scattered columns. Fetching them from a matrix that is larger than
memory would read all of it for each task. So each band of rows is dealt out to a scratch file,
in which a task's distances lie together:

    file    | task | task | ... |
    task    for each row that it needs, in the matrix's order: a tick count for each lane
"""

import hashlib
import threading
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import Grid
from apspstore.base.progress import progress_bar
from apspstore.codec.encode.block import Block, make_block, padded_shape
from apspstore.construct.matrix.source import Matrix
from apspstore.construct.plan.ticks import errors_of, round_to
from apspstore.construct.resources import Resources
from apspstore.construct.task import Task


class Rounding(NamedTuple):
    grid: Grid
    lane: np.dtype[Any]
    upward: bool
    noisy: bool  # whether a cell may differ from the mirror image that it also stands for


class Stage:
    """Gives the block of any task, once it is filled. Threads may share one."""

    def __init__(
        self, order: NDArray[np.int64], tasks: list[Task], half: bool, rounding: Rounding
    ) -> None:
        self._order, self._tasks, self._half, self._rounding = order, tasks, half, rounding
        self._place = np.argsort(order)
        self._lock = threading.Lock()
        self._offsets, self.nbytes = {}, 0
        for task in tasks:
            self._offsets[task.first_column] = self.nbytes
            cells = (len(order) - self._first_row(task)) * len(task.sources)
            self.nbytes += cells * rounding.lane.itemsize

    def fill(self, file: IO[bytes], matrix: Matrix, resources: Resources) -> tuple[float, bytes]:
        """Returns how far the ticks are from the matrix at most, and a hash of them."""
        self._file, ends = file, dict(self._offsets)
        error, digest = 0.0, hashlib.sha256(self._rounding.lane.str.encode())
        with progress_bar(resources.progress, "sorting", matrix.n**2) as advance:
            for band in matrix.bands(resources):
                ticks, band_error = _rounded(matrix, band, self._rounding)
                error = max(error, band_error)
                digest.update(ticks.data)
                places = self._place[band.start : band.stop]
                for task in self._tasks:
                    part = ticks.take(self._order[task.sources], axis=1)
                    file.seek(ends[task.first_column])
                    ends[task.first_column] += file.write(
                        part[places >= self._first_row(task)].data
                    )
                advance(ticks.size)
        file.flush()
        return error, digest.digest()

    def __call__(self, task: Task) -> Block:
        first_row, lane = self._first_row(task), self._rounding.lane
        nodes = self._order[first_row:]
        with self._lock:
            self._file.seek(self._offsets[task.first_column])
            content = self._file.read(len(nodes) * len(task.sources) * lane.itemsize)
        slot = np.cumsum(self._place >= first_row) - 1
        rows, lanes = range(first_row, len(self._order)), len(task.sources)
        table = np.full(padded_shape(len(rows), lanes, lane), np.iinfo(lane).max, lane)
        table[: len(rows), :lanes] = np.frombuffer(content, lane).reshape(-1, lanes)[slot[nodes]]
        columns = range(task.first_column, task.first_column + task.columns)
        return make_block(table, rows, columns, lanes, self._half, np.empty_like(table))

    def _first_row(self, task: Task) -> int:
        return task.first_column if self._half else 0


def _rounded(matrix: Matrix, band: range, rounding: Rounding) -> tuple[NDArray[Any], float]:
    """The band in ticks, and how far they are at most from either cell that they stand for."""
    sides = [matrix.rows(band)]
    lengths = matrix.lengths(sides[0])
    if rounding.noisy:
        sides.append(matrix.rows(band, mirrored=True))
        np.maximum(lengths, matrix.lengths(sides[1]), out=lengths)
    no_path = np.isinf(lengths)
    lengths[no_path] = 0
    ticks = round_to(rounding.grid, lengths, rounding.upward)
    error = max(errors_of(rounding.grid, ticks, np.where(no_path, 0, side)).max() for side in sides)
    ticks[no_path] = np.iinfo(rounding.lane).max
    return ticks.astype(rounding.lane), float(error)
