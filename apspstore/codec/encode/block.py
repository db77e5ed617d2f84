"""The distances of one task, as the encoder takes them.

Seen from far away, a task's few hundred nodes look alike from many rows. Rows that differ only
by a constant are of one *kind*, and a block holds each kind once, so the work on every strip
shrinks with them. Values are of a signed type whose highest value is a *hole*: no path.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import inlined, kernel
from apspstore.codec import simd
from apspstore.codec.machine import GOLDEN
from apspstore.codec.tables import hole_of


class Block(NamedTuple):
    """The distance from core node `first_row + r` to a lane is `values[lane, kind[r]] + offset[r]`.

    Kinds are numbered as they first appear. The rows of the columns' own nodes are each a kind of
    their own, and follow one another from `own_kind`.
    """

    values: NDArray[Any]
    kind: NDArray[np.uint32]
    offset: NDArray[np.int64]
    own_kind: int
    first_row: int
    first_column: int  # the core node of lane 0
    half: bool  # only pairs with row > column are looked up


def padded_shape(rows: int, lanes: int, lane: np.dtype[Any]) -> tuple[int, int]:
    """The shape of a table for `make_block`, which reads it in whole squares of vectors."""
    side = simd.VECTOR_BYTES // lane.itemsize
    return rows + side, -(-lanes // side) * side


def make_block(
    table: NDArray[Any], rows: range, columns: range, lanes: int, half: bool, room: NDArray[Any]
) -> Block:
    """From `table[row, lane]`, which is padded with holes and is overwritten.

    `rows` and `columns` are core nodes. The values are put in `room`, an array as large as `table`.
    """
    own, hole = columns.start - rows.start, hole_of(table)
    kind, offset, count = _keep_kinds(
        table, table.view(np.int64), len(rows), own, own + len(columns), hole
    )
    flat = room.reshape(-1)
    _transpose(table, count, flat)
    values = flat[: lanes * count].reshape(lanes, count)
    return Block(values, kind, offset, int(kind[own]), rows.start, columns.start, half)


@inlined
def _move_less_least(table: Any, row: int, target: int, hole: int) -> int:
    """Copy a row to `target`, less its least value, which is returned."""
    width, lanes, holes = table.shape[1], simd.lane_count(table), simd.splat(table, hole)
    lowest = holes
    for lane in range(0, width, lanes):
        lowest = simd.lesser(lowest, simd.load(table, row * width + lane))
    least = simd.least_lane(lowest)
    for lane in range(0, width, lanes):
        values = simd.load(table, row * width + lane)
        relative = simd.add_integers(values, simd.splat(table, -least))
        kept = simd.where(simd.lanes_below(values, holes), relative, holes)
        simd.store(table, target * width + lane, kept)
    return least


@inlined
def _digest(words: Any, row: int) -> int:
    width, digest = words.shape[1], simd.splat(words, 0)
    for word in range(0, width, simd.lane_count(words)):
        digest = simd.add_integers(digest, simd.load(words, row * width + word))
        digest = simd.scramble(digest)
    return simd.sum_of_lanes(simd.scramble(digest))


@inlined
def _are_equal(words: Any, a: int, b: int) -> bool:
    width, differing = words.shape[1], 0
    for word in range(0, width, simd.lane_count(words)):
        left, right = simd.load(words, a * width + word), simd.load(words, b * width + word)
        differing |= simd.lanes_below(left, right) | simd.lanes_below(right, left)
    return differing == 0


@kernel
def _keep_kinds(table: Any, words: Any, rows: int, own_start: int, own_end: int, hole: int) -> Any:
    """Move one row of each kind to the top of the table. `words` is the table as int64."""
    slot_bits = 4
    while 1 << slot_bits < 2 * rows:
        slot_bits += 1
    slots, mask = np.full(1 << slot_bits, -1, np.int32), (1 << slot_bits) - 1
    digests = np.empty(rows, np.int64)
    kind, offset = np.empty(rows, np.uint32), np.empty(rows, np.int64)
    count = 0
    for row in range(rows):
        least = _move_less_least(table, row, count, hole)
        offset[row] = 0 if least == hole else least
        found = count
        if not own_start <= row < own_end:
            digest = digests[count] = _digest(words, count)
            slot = ((digest * GOLDEN) >> (64 - slot_bits)) & mask
            while slots[slot] >= 0:
                if digests[slots[slot]] == digest and _are_equal(words, slots[slot], count):
                    break
                slot = (slot + 1) & mask
            if slots[slot] < 0:
                slots[slot] = count
            found = slots[slot]
        kind[row] = found
        count += found == count
    return kind, offset, count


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
