"""The distances of very many pairs, sorted by strip.

A batch with several pairs for each strip first deals them into buckets. A strip's pairs then share
its pages of memory and its branches, and the fields of its tables stay in registers. That saves
more than the sorting costs, most of all where a lookup reads three tables.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.codec.decode.batch import DONE
from apspstore.codec.decode.index import ALL_ROWS, COLUMN, HEADER, NO_COLUMN, NO_PATH, NODE
from apspstore.codec.decode.lookup import (
    UNCHECKED,
    as_float,
    column_address,
    entry_bit,
    group_ticks,
    holds_row,
    is_near,
    orient,
    pattern_bit,
    positions,
    read_entry,
    read_gates,
    read_higher,
    read_inside,
    read_lowest,
    strip_at,
)
from apspstore.codec.machine import choose, copy_of, prefetch, record_at, signed

# `key` is the number of the strip, and once they are sorted that of the pair.
PAIR = np.dtype([("row", "u4"), ("column", "u4"), ("key", "u4")])
_AHEAD, _BATCH = 24, 64
_NODE_BYTES, _PAIR_BYTES = NODE.itemsize, PAIR.itemsize


@kernel
def sorted_ticks(address: int, n: int, us: Any, vs: Any, out: Any, room: Any) -> int:
    """As `batch.many_ticks`. `room` has two PAIR records for each pair."""
    header, count = copy_of(record_at(address, 0, HEADER)), len(out)
    listed, by_strip, sources, targets = room[:count], room[count:], header.sources, header.targets
    ends, outcome = np.zeros(header.strip_count + 1, np.uint32), DONE
    for i in range(count):
        ahead = np.uint64(min(i + _AHEAD, count - 1))
        prefetch(sources + us[ahead] * _NODE_BYTES)
        prefetch(targets + vs[ahead] * _NODE_BYTES)
        u, v, are_valid = positions(us[i], vs[i], n)
        if not are_valid:
            return i
        source, target = record_at(sources, u, NODE), record_at(targets, v, NODE)
        row, column, number = orient(header.half, source, target)
        depths = source.depth + target.depth
        out[i] = as_float(depths)
        if row == column:
            out[i], number = group_ticks(header, u, v, depths), header.strip_count
        listed[i].row, listed[i].column, listed[i].key = row, column, number
        ends[np.uint64(number)] += np.uint32(1)
    start = 0
    for number in range(len(ends)):
        ends[number], start = start, start + ends[number]
    for i in range(count):
        pair = listed[i]
        place = ends[pair.key]
        ends[pair.key], moved = place + np.uint32(1), by_strip[place]
        moved.row, moved.column, moved.key = pair.row, pair.column, i
        prefetch(signed(by_strip.ctypes.data) + _PAIR_BYTES * signed(place) + 64)

    work, start = np.empty((4, _BATCH), np.int64), 0
    for number in range(header.strip_count):
        end = signed(ends[number])
        if start < end and strip_at(header, number).near_rows == ALL_ROWS:
            outcome = UNCHECKED
            for i in range(start, end):
                out[by_strip[i].key] = UNCHECKED
        else:
            for first in range(start, end, _BATCH):
                _of_one_strip(header, number, by_strip[first : min(first + _BATCH, end)], out, work)
        start = end
    return outcome


@inlined
def _of_one_strip(header: Any, number: int, pairs: Any, out: Any, work: Any) -> None:
    """Add to `out` what lies between the pairs' core nodes. Each step prefetches for the next."""
    strip, data, count = copy_of(strip_at(header, number)), header.data, len(pairs)
    rows, bits, ticks = work[0], work[1], work[2]
    depth = signed(strip.depth)
    table = copy_of(
        strip_at(header, strip.outer if depth > 1 else strip.inner if depth else number)
    )
    for i in range(count):
        rows[i] = pairs[i].row
        bits[i], ticks[i] = _approach(data, table, rows[i], 0)
    for left in range(depth, 0, -1):
        region = copy_of(strip_at(header, strip.outer if left > 1 else strip.inner))
        table = copy_of(strip_at(header, strip.inner if left > 1 else number))
        for i in range(count):
            anchor, row = read_entry(data, region, bits[i])
            bits[i], ticks[i] = _approach(data, table, row, ticks[i] + anchor)
            rows[i] = row
    is_deep = False
    for i in range(count if strip.rows else 0):
        anchor, pattern = read_entry(data, strip, bits[i])
        ticks[i] += anchor
        bit = bits[i] = pattern_bit(
            strip, choose(ticks[i] < NO_PATH, rows[i], strip.first_row), pattern
        )
        first, last = bit, bit + 8 * strip.column_stride
        if not strip.gates:
            column = record_at(column_address(strip, signed(pairs[i].column)), 0, COLUMN)
            first, last = bit + column.offset2, bit + column.offset0 + 56
            is_deep |= column.above != NO_COLUMN
        prefetch(data + (first >> 3))
        prefetch(data + (last >> 3))
        prefetch(signed(out.ctypes.data) + 8 * signed(pairs[i].key))
    if is_deep:
        _climb(data, strip, pairs, work)
        for i in range(count):
            out[pairs[i].key] += as_float(ticks[i])
        return
    for i in range(count):
        row, column, total = signed(pairs[i].row), signed(pairs[i].column), NO_PATH
        if is_near(strip, row):
            total = read_inside(header.half, strip, row, column)
        elif strip.rows and strip.gates:
            total = ticks[i] + read_gates(data, strip, bits[i], column_address(strip, column))
        elif strip.rows:
            lowest = record_at(column_address(strip, column), 0, COLUMN)
            total = ticks[i] + read_lowest(data, strip, bits[i], lowest)
        out[pairs[i].key] += as_float(total)


@inlined
def _climb(data: int, strip: Any, pairs: Any, work: Any) -> None:
    """Add the digits three levels at a time, all pairs in step, lest a branch depend on depth."""
    climbing, bits, ticks, above, left = work[0], work[1], work[2], work[3], np.uint64(0)
    for i in range(len(pairs)):
        column = record_at(column_address(strip, signed(pairs[i].column)), 0, COLUMN)
        ticks[i] += read_lowest(data, strip, bits[i], column)
        climbing[left], above[left] = i, column.above
        left += np.uint64(column.above != NO_COLUMN)
    while left:
        count, left = left, np.uint64(0)
        for place in range(count):
            pair = np.uint64(climbing[place])
            more, higher = read_higher(data, strip, bits[pair], above[place])
            ticks[pair] += more
            climbing[left], above[left] = pair, higher
            left += np.uint64(higher != NO_COLUMN)


@inlined
def _approach(data: int, table: Any, row: int, ticks: int) -> tuple[int, int]:
    """The bit of a row's entry, and the ticks. A row that is not held reads the first, in vain."""
    is_held = holds_row(table, row)
    bit = entry_bit(table, choose(is_held, row, table.first_row))
    prefetch(data + (bit >> 3))
    return bit, choose(is_held, ticks, NO_PATH)
