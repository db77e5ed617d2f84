"""Find the distinct patterns among a strip's rows.

A *block* holds distances as `block[lane, row]`, in a signed type whose highest value marks a
*hole*: a pair with no path. Rows that differ only by a constant have the same pattern.

The strip's *own rows* are those of its columns' nodes. Some of their cells are never looked up:
the diagonal, and in an undirected store what lies above it. Own rows never share a pattern, so
that those cells can be given whatever value is cheapest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore._jit import kernel

NO_PATTERN = -1
_GOLDEN = -0x61C8864680B583EB  # 2**64 / phi


class Patterns(NamedTuple):
    values: NDArray[Any]  # [lane, pattern]
    number: NDArray[np.int32]  # by row; NO_PATTERN where the row reaches no column
    anchor: NDArray[np.int64]  # by row: what to add to its pattern


def find_patterns(
    block: NDArray[Any], lanes: NDArray[np.int64], columns: int, rows: range, own: int, half: bool
) -> Patterns:
    """The patterns of `block[lanes][:, rows]`. A lane after the first `columns` is a shared root.

    `own` is the row of the first column's node, counted within `rows`.
    """
    hole = np.iinfo(block.dtype).max
    least, digest = _digest_rows(block, lanes, columns, rows.start, len(rows), hole)
    _blank_idle_own_rows(block, lanes[:columns], rows.start, own, half, hole, least)
    while True:
        number, first_rows = _number_rows(digest, least, own, own + columns, hole)
        values = np.empty((len(lanes), len(first_rows)), block.dtype)
        if _collect(block, lanes, rows.start, least, number, first_rows, hole, values):
            return Patterns(values, number, least.astype(np.int64))
        digest = np.arange(len(rows))  # two digests collided: share nothing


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
            value = _GOLDEN if distances[row] == hole else distances[row] - least[row]
            mixed = (digest[row] + value) * _GOLDEN + 1
            digest[row] = mixed ^ (mixed >> 29)
    return least, digest


@kernel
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
