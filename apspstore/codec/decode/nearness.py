"""Rule out the rows that are far from some columns, by their anchors alone.

No digit is negative, so the anchors of a region and the least that its strips can add are a lower
bound. In a store that nests, that leaves few rows, and in one of many components, their own.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec.decode.index import HEADER, NO_PATH, Index
from apspstore.codec.decode.lookup import step_down, strip_at
from apspstore.codec.machine import copy_of, record_at
from apspstore.codec.tables import DIGITS, Groups

Positions = NDArray[np.int64]


class Nearness:
    def __init__(self, index: Index, groups: Groups, within: float) -> None:
        self._index, self._within = index, within
        self._group_start = np.append(0, np.cumsum(groups.size, dtype=np.int64))
        # By strip: no pattern adds less to the anchor digits.
        self._floors, of_digits = index.strips["base"].copy(), index.strips["kind"] == DIGITS
        counts = index.strips["columns"][of_digits].astype(np.int64)
        starts = np.cumsum(counts) - counts
        self._floors[of_digits] = np.minimum.reduceat(index.digits["base"], starts)

    def ranks(self, numbers: Positions) -> Positions:
        """Those from which a column of these consecutive, checked strips may be within reach."""
        cores = self._cores(numbers)
        ends = self._group_start[cores + 1]
        sizes = ends - self._group_start[cores]
        return np.repeat(ends - np.cumsum(sizes), sizes) + np.arange(sizes.sum())

    def _cores(self, numbers: Positions) -> Positions:
        strips, own = self._index.strips, self._index.strips[numbers]
        tables = np.where(own["depth"], own["inner"], numbers)
        tops = strips[np.where(own["depth"] > 1, own["outer"], tables)]
        tops = tops[tops["rows"] > 0]
        own_first, own_end = own["first_column"][0], own["first_column"][-1] + own["columns"][-1]
        first = int(tops["first_row"].min(initial=own_first))
        end = int((tops["first_row"] + tops["rows"]).max(initial=own_end))
        is_near = np.zeros(end - first, np.bool_)
        is_near[own_first - first : own_end - first] = True
        for table in np.unique(tables).tolist():
            most = min(self._within - self._floors[numbers[tables == table]].min(), NO_PATH // 2)
            _mark(self._index.address, table, int(most), first, is_near)
        return first + np.flatnonzero(is_near)


@kernel
def _mark(address: int, number: int, most: int, first: int, is_near: Any) -> None:
    """Mark, from core node `first`, those whose anchor digits are at most `most` up to a table.

    The table is a region, or a strip that is in none.
    """
    header = record_at(address, 0, HEADER)
    table = copy_of(strip_at(header, number))
    around = copy_of(strip_at(header, table.inner))
    for i in range(len(is_near)):
        anchor, row = step_down(header.data, around, first + i)
        if anchor <= most and anchor + step_down(header.data, table, row)[0] <= most:
            is_near[i] = True
