"""The distance of one pair, and of many.

A lookup reads two node records, the row's entry in the column's strip, and three digits of the
pattern (at most MAX_LEVELS where the builder kept a deep micro tree). Two nodes of one group
instead take a range minimum, which finds where their ways to the core node meet.

Each read depends on the one before and may miss the cache. A batch therefore takes its pairs
through one step at a time, and prefetches for the next.
"""

import functools
from collections import namedtuple
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64
from numba.cpython.unsafe.numbers import leading_zeros

from apspstore.base.jit import brief_kernel, inlined, kernel
from apspstore.codec.decode.index import (
    COLUMN,
    HEADER,
    MEET,
    MEET_SHIFT,
    NO_COLUMN,
    NODE,
    RANK,
    SPAN,
    STRIP_INDEX,
)
from apspstore.codec.machine import choose, prefetch, record_at
from apspstore.codec.words import read_digit

OUT_OF_BOUNDS = -1.0
NO_PATH = 1 << 60  # above any distance in ticks, with room to add a few
_BATCH = 64
_NODE_BYTES, _COLUMN_BYTES = NODE.itemsize, COLUMN.itemsize
_Strip = namedtuple(
    "_Strip",
    "first_row rows entry_origin entry_stride anchor_multiplier anchor_radix anchor_limit "
    "number_offset number_multiplier number_radix pattern_origin pattern_stride inline_stride "
    "step first_column columns",
)


@inlined
def strip_by_value(header: Any, number: int) -> Any:
    """A copy by value. A loop would load a record's fields again after each of its stores."""
    strip = record_at(header.strips, number, STRIP_INDEX)
    return _Strip(
        strip.first_row, strip.rows, strip.entry_origin, strip.entry_stride,
        strip.anchor_multiplier, strip.anchor_radix, strip.anchor_limit,
        strip.number_offset, strip.number_multiplier, strip.number_radix,
        strip.pattern_origin, strip.pattern_stride, strip.inline_stride,
        strip.step, strip.first_column, strip.columns,
    )  # fmt: skip


@inlined
def holds_row(strip: Any, row: int) -> Any:
    return np.uint64(row - np.int64(strip.first_row)) < np.uint64(strip.rows)


@inlined
def entry_bit(strip: Any, row: int) -> int:
    return strip.entry_origin + row * strip.entry_stride


@inlined
def read_entry(data: int, strip: Any, row: int) -> tuple[int, int]:
    """A row's anchor digit, or NO_PATH, and its pattern's number."""
    bit = entry_bit(strip, row)
    anchor = read_digit(data, bit, strip.anchor_multiplier, strip.anchor_radix)
    number = read_digit(
        data, bit + strip.number_offset, strip.number_multiplier, strip.number_radix
    )
    return choose(anchor < strip.anchor_limit, anchor, NO_PATH), number


@inlined
def pattern_bit(strip: Any, row: int, number: int) -> int:
    return strip.pattern_origin + number * strip.pattern_stride + row * strip.inline_stride


@inlined
def _three_digits(data: int, bit: int, column: Any) -> tuple[int, int]:
    own = read_digit(data, bit + column.offset0, column.multiplier0, column.radix0)
    parent = read_digit(data, bit + column.offset1, column.multiplier1, column.radix1)
    return own, own + parent + read_digit(
        data, bit + column.offset2, column.multiplier2, column.radix2
    )


@inlined
def read_column(data: int, columns: int, strip: Any, bit: int, core: int) -> int:
    """What to add to the anchor digit for one column of the pattern at `bit`, or NO_PATH."""
    column = ancestor = record_at(columns, core, COLUMN)
    own, total = _three_digits(data, bit, column)
    while ancestor.above != NO_COLUMN:
        ancestor = record_at(columns, strip.first_column + ancestor.above, COLUMN)
        total += _three_digits(data, bit, ancestor)[1]
    return choose(own + column.holes < column.radix0, column.base + strip.step * total, NO_PATH)


@inlined
def as_float(ticks: int) -> float:
    """Ticks as a float, and inf from about NO_PATH up."""
    bits = np.float64(ticks).view(np.int64)
    return np.int64(choose(ticks < NO_PATH // 2, bits, 0x7FF << 52)).view(np.float64)


@inlined
def meet(header: Any, before: int, last: int) -> int:
    """What two nodes of one group save by not going through their core node, given their ranks."""
    first = before + 1
    first_run, last_run = first >> MEET_SHIFT, last >> MEET_SHIFT
    if first_run >= last_run:
        least = NO_PATH
        for rank in range(first, last + 1):
            least = min(least, record_at(header.meets, rank, MEET).own)
        return least
    least = min(
        record_at(header.meets, first, MEET).until_end,
        record_at(header.meets, last, MEET).since_start,
    )
    between = last_run - first_run - 1
    if between:
        level = 63 - leading_zeros(between)
        row = level * header.meet_runs
        least = min(least, record_at(header.meet_spans, row + first_run + 1, SPAN).least)
        least = min(least, record_at(header.meet_spans, row + last_run - (1 << level), SPAN).least)
    return least


@inlined
def _within_group(header: Any, u: int, v: int, depths: int) -> int:
    if u == v:
        return 0
    a, b = record_at(header.ranks, u, RANK).rank, record_at(header.ranks, v, RANK).rank
    return depths - meet(header, min(a, b), max(a, b))


@inlined
def _orient(half: int, source: Any, target: Any) -> tuple[int, int, int]:
    """The row, column and strip that hold a pair. An undirected store has the lower triangle."""
    swap = (source.core < target.core) & (half != 0)
    row, column = choose(swap, target.core, source.core), choose(swap, source.core, target.core)
    return row, column, choose(swap, source.strip, target.strip)


@inlined
def distance(address: int, u: int, v: int) -> float:
    """The distance from u to v, or OUT_OF_BOUNDS. Negative positions count from the end."""
    header = record_at(address, 0, HEADER)
    u, v = u + (header.n & (u >> 63)), v + (header.n & (v >> 63))
    if max(np.uint64(u), np.uint64(v)) >= np.uint64(header.n):
        return OUT_OF_BOUNDS
    source, target = record_at(header.sources, u, NODE), record_at(header.targets, v, NODE)
    ticks = source.depth + target.depth
    if source.core == target.core:
        ticks = _within_group(header, u, v, ticks)
    else:
        row, column, strip_number = _orient(header.half, source, target)
        strip = record_at(header.strips, strip_number, STRIP_INDEX)
        if not holds_row(strip, row):
            return np.inf
        anchor, number = read_entry(header.data, strip, row)
        bit = pattern_bit(strip, row, number)
        ticks += anchor + read_column(header.data, header.columns, strip, bit, column)
    if header.multiplier == header.divisor:
        return as_float(ticks)
    return as_float(ticks) * header.multiplier / header.divisor


@brief_kernel
def one_distance(address: int, u: int, v: int) -> float:
    return distance(address, u, v)


@functools.cache
def one_distance_entry() -> Callable[[int, Any, Any], float]:
    """`one_distance` without Numba's dispatch on types, which would cost as much as the lookup."""
    return one_distance.compile((int64, int64, int64))


_PENDING = np.dtype([(name, "i8") for name in ("pair", "row", "column", "strip", "ticks", "bit")])


@kernel
def many_ticks(address: int, n: int, us: Any, vs: Any, out: Any) -> int:
    """Fill `out` with ticks, or inf. Returns the first pair that is out of bounds, or -1."""
    header = record_at(address, 0, HEADER)
    sources, targets, half = header.sources, header.targets, header.half
    strips, columns, data = header.strips, header.columns, header.data
    pending = np.empty(_BATCH, _PENDING)
    in_one_group = np.empty(_BATCH, np.int64)
    for start in range(0, len(out), _BATCH):
        count = grouped = 0
        for signed_pair in range(start, min(start + _BATCH, len(out))):
            pair, ahead = np.uint64(signed_pair), np.uint64(min(signed_pair + _BATCH, len(out) - 1))
            prefetch(sources + us[ahead] * _NODE_BYTES)
            prefetch(targets + vs[ahead] * _NODE_BYTES)
            u, v = us[pair], vs[pair]
            if max(np.uint64(u), np.uint64(v)) >= np.uint64(n):
                u, v = u + (n & (u >> 63)), v + (n & (v >> 63))
                if max(np.uint64(u), np.uint64(v)) >= np.uint64(n):
                    return signed_pair
            source, target = record_at(sources, u, NODE), record_at(targets, v, NODE)
            row, column, strip_number = _orient(half, source, target)
            strip = record_at(strips, strip_number, STRIP_INDEX)
            # Written for every pair and kept only if wanted: a branch here would be a guess.
            slot = pending[np.uint64(count)]
            slot.pair, slot.row, slot.column, slot.strip = signed_pair, row, column, strip_number
            slot.ticks = source.depth + target.depth
            in_one_group[np.uint64(grouped)] = signed_pair
            wanted = holds_row(strip, row) & (row != column)
            prefetch(data + choose(wanted, entry_bit(strip, row) >> 3, 0))
            prefetch(columns + column * _COLUMN_BYTES)
            count += wanted
            grouped += row == column
            out[pair] = np.inf
        for i in range(count):
            slot = pending[i]
            strip = record_at(strips, slot.strip, STRIP_INDEX)
            anchor, number = read_entry(data, strip, slot.row)
            bit = slot.bit = pattern_bit(strip, slot.row, number)
            slot.ticks += anchor
            record = record_at(columns, slot.column, COLUMN)
            prefetch(data + ((bit + record.offset0) >> 3) + 7)
            prefetch(data + ((bit + record.offset2) >> 3))
        for i in range(grouped):
            pair = np.uint64(in_one_group[i])
            u, v = us[pair], vs[pair]
            u, v = u + (n & (u >> 63)), v + (n & (v >> 63))
            if max(np.uint64(u), np.uint64(v)) >= np.uint64(n):  # another thread changed them
                return in_one_group[i]
            depths = record_at(sources, u, NODE).depth + record_at(targets, v, NODE).depth
            out[pair] = _within_group(header, u, v, depths)
        for i in range(count):
            slot = pending[i]
            strip = record_at(strips, slot.strip, STRIP_INDEX)
            ticks = slot.ticks + read_column(data, columns, strip, slot.bit, slot.column)
            out[np.uint64(slot.pair)] = as_float(ticks)
    return -1
