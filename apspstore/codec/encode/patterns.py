"""Find the distinct patterns among a strip's rows.

Rows that differ only by a constant have the same pattern. The work is done on the block's classes,
which the kernels here call rows, and is then spread to the rows of each class.

The strip's *own rows* are those of its columns' nodes. Some of their cells are never looked up:
the diagonal, and in an undirected store what lies above it. Own rows never share a pattern, so
that those cells can be given whatever value is cheapest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import brief_kernel, kernel
from apspstore.codec.encode.block import Block
from apspstore.codec.encode.classes import NO_CLASS, follow
from apspstore.codec.machine import GOLDEN
from apspstore.codec.tables import hole_of

NO_PATTERN = NO_CLASS


class Patterns(NamedTuple):
    values: NDArray[Any]  # [lane, pattern]
    number: NDArray[np.int32]  # by row; NO_PATTERN where the row reaches no column
    anchor: NDArray[np.int64]  # by row: what to add to its pattern


def find_patterns(block: Block, lanes: NDArray[np.int64], columns: int, skipped: int) -> Patterns:
    """The patterns of all but the first `skipped` rows, which must be own rows of other strips.

    A lane after the first `columns` is a shared root.
    """
    table, hole = block.values, hole_of(block.values)
    own, kinds = block.rows.own_class + int(lanes[0]) - skipped, table.shape[1] - skipped
    least, digest = _digest_rows(table, lanes, columns, skipped, kinds, hole)
    _blank_idle_own_rows(table, lanes[:columns], skipped, own, block.half, hole, least)
    while True:
        number, first_rows = _number_rows(digest, least, own, own + columns, hole)
        values = np.empty((len(lanes), len(first_rows)), table.dtype)
        if _collect(table, lanes, skipped, least, number, first_rows, hole, values):
            return Patterns(
                values, *follow(*block.rows[:2], number, least.astype(np.int64), skipped)
            )
        digest = np.arange(kinds)  # two digests collided: share nothing


def merge_equal(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """The distinct rows, and each row's place among them."""
    rows = np.ascontiguousarray(rows)
    keys = rows.view(f"V{rows[0].nbytes}").ravel()
    _, kept, renumbered = np.unique(keys, return_index=True, return_inverse=True)
    # In order of first appearance, which unlike the order of the keys is the same in any lane type.
    return rows[np.sort(kept)], np.argsort(np.argsort(kept)).astype(np.int32)[renumbered]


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
    relative = np.empty(len(least), least.dtype)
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
