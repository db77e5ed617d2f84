"""Rows, columns and blocks, in ticks as floats. A pattern is decoded once for all its entries."""

from typing import Any

import numpy as np

from apspstore._jit import inlined, kernel
from apspstore.codec.index import DIGIT, HEADER, MEET, NO_COLUMN, NODE, STRIP_INDEX
from apspstore.codec.lookup import (
    NO_PATH,
    as_float,
    entry_bit,
    holds_row,
    meet,
    pattern_bit,
    read_column,
    read_entry,
)
from apspstore.codec.machine import choose, prefetch, record_at
from apspstore.codec.words import read_digit


@inlined
def _decode_pattern(header: Any, strip: Any, bit: int, sums: Any, out: Any, first: int) -> None:
    """Put what `read_column` gives for each column of the strip in `out[first:]`."""
    data, digits, step = header.data, header.digits, strip.step
    sums[NO_COLUMN] = 0
    for place in range(strip.first_column, strip.first_column + strip.columns):
        digit = record_at(digits, place, DIGIT)
        own = read_digit(data, bit + digit.offset, digit.multiplier, digit.radix)
        total = sums[digit.parent] + own * step
        sums[digit.column] = total
        is_path = own + digit.holes < digit.radix
        out[np.uint64(first + digit.column)] = choose(is_path, digit.base + total, NO_PATH)


@inlined
def _core_row(header: Any, row: int, out: Any) -> None:
    """One entry from each strip. All are prefetched, then all patterns, and then decoded."""
    sums = np.empty(256, np.int64)
    anchors, bits = np.empty(header.strip_count, np.int64), np.empty(header.strip_count, np.int64)
    for number in range(header.strip_count):
        strip = record_at(header.strips, number, STRIP_INDEX)
        if holds_row(strip, row):
            prefetch(header.data + (entry_bit(strip, row) >> 3))
    for number in range(header.strip_count):
        strip = record_at(header.strips, number, STRIP_INDEX)
        anchors[number] = NO_PATH
        if holds_row(strip, row):
            anchors[number], pattern = read_entry(header.data, strip, row)
            bits[number] = pattern_bit(strip, row, pattern)
            prefetch(header.data + (bits[number] >> 3))
    for number in range(header.strip_count):
        if anchors[number] != NO_PATH:
            strip = record_at(header.strips, number, STRIP_INDEX)
            _decode_pattern(header, strip, bits[number], sums, out, strip.first_column)
            values, anchor = out[strip.first_column :], anchors[number]
            for column in range(strip.columns):
                values[column] += anchor


@inlined
def _core_column(header: Any, strip: Any, column: int, out: Any) -> None:
    """Every entry of one strip, and one column of each of its patterns."""
    data, columns = header.data, header.columns
    first = max(np.int64(strip.first_row), column + 1 if header.half else 0)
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
def line(address: int, node: int, is_column: bool, rank: int, group: Any, out: Any) -> None:
    """The row or column of `node`, which is `group[rank - first]` of its group's nodes."""
    header = record_at(address, 0, HEADER)
    own = record_at(header.targets if is_column else header.sources, node, NODE)
    others = header.sources if is_column else header.targets
    core = np.full(header.core, NO_PATH, np.int64)
    if header.half or not is_column:
        _core_row(header, np.int64(own.core), core)
    if header.half or is_column:
        strip = record_at(header.strips, own.strip, STRIP_INDEX)
        if header.half:  # the row's own strip holds nothing right of the diagonal
            core[own.core : strip.first_column + strip.columns] = NO_PATH
        _core_column(header, strip, np.int64(own.core), core)
    core[own.core] = 0
    depth = own.depth
    for position in range(len(out)):
        other = record_at(others, position, NODE)
        out[position] = as_float(depth + other.depth + core[other.core])

    first, members = group
    least = NO_PATH
    for later in range(rank + 1, first + len(members)):
        least = min(least, record_at(header.meets, later, MEET).own)
        member = members[np.uint64(later - first)]
        out[np.uint64(member)] = depth + record_at(others, member, NODE).depth - least
    least = NO_PATH
    for earlier in range(rank - 1, first - 1, -1):
        least = min(least, record_at(header.meets, earlier + 1, MEET).own)
        member = members[np.uint64(earlier - first)]
        out[np.uint64(member)] = depth + record_at(others, member, NODE).depth - least
    out[node] = 0


@kernel
def block_from_strips(address: int, rows: Any, columns: Any, out: Any) -> None:
    """Fill `out` with the pairs that strips hold this way round, and the others with inf.

    `rows` and `columns` are NODE records in order of rank. The first row with a given pattern
    decodes it; later ones copy that row of `out` and add the difference of their anchors.
    """
    header = record_at(address, 0, HEADER)
    sums, values = np.empty(256, np.int64), np.empty(256, np.int64)
    offsets = np.empty(len(rows), np.int64)
    end = 0
    while end < len(columns):
        start = end
        while end < len(columns) and columns[end].strip == columns[start].strip:
            end += 1
        strip = record_at(header.strips, columns[start].strip, STRIP_INDEX)
        run = columns[start:end]
        first_with = np.full(strip.number_radix, -1, np.int32)
        previous = -1  # of an inline strip, the core node whose row `first_with[0]` is
        for i in range(len(rows)):
            row, cells = np.int64(rows[i].core), out[i, start:end]
            anchor = number = NO_PATH
            if holds_row(strip, row):
                anchor, number = read_entry(header.data, strip, row)
            if anchor == NO_PATH:
                cells[:] = np.inf
                continue
            offsets[i] = anchor + rows[i].depth
            is_own = strip.first_column <= row < strip.first_column + strip.columns
            if (
                first_with[number] >= 0
                and not is_own
                and (row == previous or not strip.inline_stride)
            ):
                model, shift = (
                    out[first_with[number], start:end],
                    offsets[i] - offsets[first_with[number]],
                )
                for j in range(len(cells)):
                    cells[j] = model[j] + shift
                continue
            _decode_run(header, strip, pattern_bit(strip, row, number), run, sums, values)
            for j in range(len(cells)):
                value = values[np.uint64(run[j].core - strip.first_column)]
                cells[j] = as_float(offsets[i] + value + run[j].depth)
            if not is_own:
                first_with[number], previous = i, row
                continue
            for j in range(len(cells)):
                if run[j].core == row or (header.half and run[j].core > row):
                    cells[j] = np.inf


@inlined
def _decode_run(header: Any, strip: Any, bit: int, run: Any, sums: Any, values: Any) -> None:
    """Decode the whole pattern, or just the run's columns if at three digits each that is less."""
    if 3 * len(run) >= strip.columns:
        _decode_pattern(header, strip, bit, sums, values, 0)
        return
    for node in run:
        value = read_column(header.data, header.columns, strip, bit, node.core)
        values[np.uint64(node.core - strip.first_column)] = value


@kernel
def block_within_groups(address: int, rows: Any, columns: Any, ranks: Any, out: Any) -> None:
    """Fill in the pairs whose nodes are in one group. `ranks` has the rows' and the columns'."""
    header = record_at(address, 0, HEADER)
    row_ranks, column_ranks = ranks
    to_previous = np.empty(len(columns), np.int64)
    for j in range(1, len(columns)):
        if columns[j].core == columns[j - 1].core:
            to_previous[j] = meet(header, column_ranks[j - 1], column_ranks[j])
    middle = 0
    for i in range(len(rows)):
        core, depth, rank, cells = rows[i].core, rows[i].depth, row_ranks[i], out[i]
        while middle < len(columns) and column_ranks[middle] < rank:
            middle += 1
        j = middle
        while j < len(columns) and column_ranks[j] == rank:
            cells[j] = 0
            j += 1
        first, least = j, NO_PATH
        while j < len(columns) and columns[j].core == core:
            least = min(
                least, meet(header, rank, column_ranks[j]) if j == first else to_previous[j]
            )
            cells[j] = depth + columns[j].depth - least
            j += 1
        j, least = middle - 1, NO_PATH
        while j >= 0 and columns[j].core == core:
            is_nearest = j == middle - 1
            least = min(
                least, meet(header, column_ranks[j], rank) if is_nearest else to_previous[j + 1]
            )
            cells[j] = depth + columns[j].depth - least
            j -= 1
