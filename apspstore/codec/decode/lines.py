"""Whole rows and columns, in ticks as floats.

A row takes one entry and one pattern from each strip. A column takes every entry of one strip,
and one column of each pattern.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import inlined, kernel
from apspstore.codec.decode.index import (
    DIGIT,
    HEADER,
    MEET,
    NO_COLUMN,
    NODE,
    RANK,
    STRIP_INDEX,
    Index,
)
from apspstore.codec.decode.lookup import (
    NO_PATH,
    entry_bit,
    holds_row,
    pattern_bit,
    read_column,
    read_entry,
    strip_by_value,
)
from apspstore.codec.machine import choose, prefetch, record_at
from apspstore.codec.words import read_digit


def live_digits(index: Index) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    """The DIGIT records that a row needs, and where each strip's begin.

    That leaves out the leaves to which there is never a path: in some directed graphs, most.
    """
    digits, first = index.digits, index.strips["first_column"]
    origin = np.repeat(first, index.strips["columns"])
    is_parent = np.zeros(len(digits), np.bool_)
    is_parent[(origin + digits["parent"])[digits["parent"] != NO_COLUMN]] = True
    live = np.flatnonzero(
        (digits["radix"] > digits["holes"]) | is_parent[origin + digits["column"]]
    )
    starts = np.searchsorted(live, np.append(first, len(digits)))
    return digits if len(live) == len(digits) else digits.take(live), starts


@inlined
def _core_row(header: Any, digits: int, starts: Any, row: int, out: Any) -> None:
    """One entry from each strip. All are prefetched, then all patterns, and then decoded."""
    data, strips, count = header.data, header.strips, header.strip_count
    sums, found = np.empty(256, np.int64), np.empty((count, 3), np.int64)
    held = reached = 0
    for number in range(count):
        strip = record_at(strips, number, STRIP_INDEX)
        if holds_row(strip, row):
            prefetch(data + (entry_bit(strip, row) >> 3))
            found[held, 0] = number
            held += 1
    for i in range(held):
        number = found[i, 0]
        strip = record_at(strips, number, STRIP_INDEX)
        anchor, pattern = read_entry(data, strip, row)
        bit = pattern_bit(strip, row, pattern)
        prefetch(data + (bit >> 3))
        found[reached, 0], found[reached, 1], found[reached, 2] = number, bit, anchor
        reached += anchor != NO_PATH
    for i in range(reached):
        number, bit, sums[NO_COLUMN] = found[i, 0], found[i, 1], found[i, 2]
        strip = record_at(strips, number, STRIP_INDEX)
        step, first = strip.step, strip.first_column
        for place in range(starts[number], starts[number + 1]):
            digit = record_at(digits, place, DIGIT)
            own = read_digit(data, bit + digit.offset, digit.multiplier, digit.radix)
            total, column = sums[digit.parent] + own * step, digit.column
            value = choose(own + digit.holes < digit.radix, digit.base + total, NO_PATH)
            sums[column], out[np.uint64(first + column)] = total, value


@inlined
def _core_column(header: Any, strip: Any, column: int, out: Any) -> None:
    """Every entry of one strip, and one column of each of its patterns."""
    data, columns = header.data, header.columns
    first: Any = max(np.int64(strip.first_row), column + 1 if header.half else 0)
    end = np.int64(strip.first_row) + np.int64(strip.rows)
    if strip.inline_stride:
        for row in range(first, end):
            value = read_column(data, columns, strip, pattern_bit(strip, row, 0), column)
            out[np.uint64(row)] = read_entry(data, strip, row)[0] + value
        return
    values = np.empty(strip.number_radix, np.int64)
    for number in range(len(values)):
        values[number] = read_column(data, columns, strip, pattern_bit(strip, 0, number), column)
    for row in range(first, end):
        anchor, number = read_entry(data, strip, row)
        out[np.uint64(row)] = anchor + values[np.uint64(number)]


@kernel
def line(
    address: int, node: int, is_column: bool, by_rank: Any, digits: int, starts: Any, out: Any
) -> None:
    """The row or column of `node`, given the node of each rank and the `live_digits`."""
    header = record_at(address, 0, HEADER)
    own = record_at(header.targets if is_column else header.sources, node, NODE)
    others, depth = header.sources if is_column else header.targets, own.depth
    core = np.full(header.core, NO_PATH, np.int64)
    if header.half or not is_column:
        _core_row(header, digits, starts, np.int64(own.core), core)
    if header.half or is_column:
        strip = strip_by_value(header, own.strip)
        if header.half:  # the row's own strip holds nothing right of the diagonal
            core[own.core : strip.first_column + strip.columns] = NO_PATH
        _core_column(header, strip, np.int64(own.core), core)
    to_core = np.empty(len(core))
    for i in range(len(core)):  # unlike `as_float`, this is vectorised
        to_core[i] = depth + core[i] if core[i] < NO_PATH // 2 else np.inf
    for position in range(len(out)):
        other = record_at(others, position, NODE)
        out[position] = to_core[other.core] + other.depth

    out[node] = 0
    for step in (1, -1):
        rank, least = record_at(header.ranks, node, RANK).rank + step, NO_PATH
        while 0 <= rank < len(out) and record_at(others, by_rank[rank], NODE).core == own.core:
            least = min(least, record_at(header.meets, rank + (step < 0), MEET).own)
            out[by_rank[rank]] = depth + record_at(others, by_rank[rank], NODE).depth - least
            rank += step
