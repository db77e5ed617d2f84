"""Find the distinct patterns among a strip's rows.

Rows that differ only by a constant have the same pattern. The work is done on the block's kinds of
row, which the kernels here call rows, and is then spread to the rows of each kind.

The strip's *own rows* are those of its columns' nodes. Some of their cells are never looked up:
the diagonal, and in an undirected store what lies above it. Own rows never share a pattern, so
that those cells can be given whatever value is cheapest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import brief_kernel, kernel
from apspstore.codec.encode.block import Block
from apspstore.codec.machine import GOLDEN
from apspstore.codec.tables import hole_of

NO_PATTERN = -1


class Patterns(NamedTuple):
    values: NDArray[Any]  # [lane, pattern]
    number: NDArray[np.int32]  # by row; NO_PATTERN where the row reaches no column
    anchor: NDArray[np.int64]  # by row: what to add to its pattern


def find_patterns(block: Block, lanes: NDArray[np.int64], columns: int, skipped: int) -> Patterns:
    """The patterns of all but the first `skipped` rows, which must be own rows of other strips.

    A lane after the first `columns` is a shared root.
    """
    table, hole = block.values, hole_of(block.values)
    own, kinds = block.own_kind + int(lanes[0]) - skipped, table.shape[1] - skipped
    least, digest = _digest_rows(table, lanes, columns, skipped, kinds, hole)
    _blank_idle_own_rows(table, lanes[:columns], skipped, own, block.half, hole, least)
    while True:
        number, first_rows = _number_rows(digest, least, own, own + columns, hole)
        values = np.empty((len(lanes), len(first_rows)), table.dtype)
        if _collect(table, lanes, skipped, least, number, first_rows, hole, values):
            return Patterns(values, *_spread(number, least, block.kind, block.offset, skipped))
        digest = np.arange(kinds)  # two digests collided: share nothing


@kernel
def _spread(number: Any, least: Any, kind: Any, offset: Any, skipped: int) -> Any:
    kind, offset = kind[skipped:], offset[skipped:]
    numbers, anchors = np.empty(len(kind), np.int32), np.empty(len(kind), np.int64)
    for row in range(len(kind)):
        place = np.uint64(kind[row] - skipped)
        numbers[row], anchors[row] = number[place], offset[row] + least[place]
    return numbers, anchors


@kernel
def _digest_rows(block: Any, lanes: Any, columns: int, start: int, rows: int, hole: int) -> Any:
    """Each row's least distance to a column, and a hash of its distances less that."""
    least = np.full(rows, hole, block.dtype)
    for lane in lanes[:columns]:
        distances = block[lane, start : start + rows]
        for row in range(rows):
            least[row] = min(least[row], distances[row])
    digest = np.zeros(rows, np.int64)
    for lane in lanes:
        distances = block[lane, start : start + rows]
        for row in range(rows):
            value = GOLDEN if distances[row] == hole else distances[row] - least[row]
            mixed = (digest[row] + value) * GOLDEN + 1
            digest[row] = mixed ^ (mixed >> 29)
    return least, digest


@brief_kernel
def _blank_idle_own_rows(
    block: Any, lanes: Any, start: int, own: int, half: bool, hole: int, least: Any
) -> None:
    """An own row whose only paths are never looked up counts as reaching nothing."""
    for i in range(len(lanes)):
        reaches = False
        for j in range(i if half else len(lanes)):
            if j != i and block[lanes[j], start + own + i] != hole:
                reaches = True
                break
        if not reaches:
            least[own + i] = hole


@kernel
def _number_rows(digest: Any, least: Any, own_start: int, own_end: int, hole: int) -> Any:
    """Number the digests in order of first appearance, and give each one's first row."""
    mask = 15
    while mask < 2 * len(digest):
        mask = 2 * mask + 1
    slots = np.full(mask + 1, NO_PATTERN, np.int32)
    number = np.full(len(digest), NO_PATTERN, np.int32)
    first_rows = np.empty(len(digest), np.int32)
    count = 0
    for row in range(len(digest)):
        if least[row] == hole:
            continue
        found = count
        if not own_start <= row < own_end:
            slot = digest[row] & mask
            while slots[slot] != NO_PATTERN and digest[first_rows[slots[slot]]] != digest[row]:
                slot = (slot + 1) & mask
            if slots[slot] == NO_PATTERN:
                slots[slot] = count
            found = slots[slot]
        number[row] = found
        if found == count:
            first_rows[count] = row
            count += 1
    return number, first_rows[:count]


@kernel
def _collect(
    block: Any,
    lanes: Any,
    start: int,
    least: Any,
    number: Any,
    first_rows: Any,
    hole: int,
    values: Any,
) -> bool:
    """Copy the patterns out, and check that every row really equals the pattern it was given."""
    repeats = np.empty(len(number), np.uint32)
    count = 0
    for row in range(len(number)):
        if number[row] != NO_PATTERN and first_rows[number[row]] != row:
            repeats[count] = row
            count += 1
    relative = np.empty_like(least)
    mismatch = 0
    for i in range(len(lanes)):
        distances, lane_values = block[lanes[i], start : start + len(least)], values[i]
        for row in range(len(least)):
            relative[row] = hole if distances[row] == hole else distances[row] - least[row]
        for pattern in range(len(first_rows)):
            lane_values[pattern] = relative[np.uint32(first_rows[pattern])]
        for j in range(count):
            mismatch |= relative[repeats[j]] ^ lane_values[np.uint32(number[repeats[j]])]
    return mismatch == 0
