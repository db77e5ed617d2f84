"""Blocks, in ticks as floats. A pattern is decoded once for all its entries.

A *panel* is some columns. Their patterns are first decoded into a table, so that each row of a
block is a vector copy with the anchor added. Sums and maxima come from that table without the copy.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.codec import simd
from apspstore.codec.decode.index import DIGIT, HEADER, STRIP_INDEX
from apspstore.codec.decode.lookup import (
    NO_PATH,
    as_float,
    holds_row,
    meet,
    pattern_bit,
    read_column,
    read_entry,
    strip_by_value,
)
from apspstore.codec.machine import choose, load_word, multiply_high, prefetch, record_at

LANES = simd.VECTOR_BYTES // 8
BATCH = 64  # rows, or patterns, that go through a step together
_VECTOR_GAIN = 8  # columns of a whole pattern that decode in the time of one on its own
# The columns of a block that lie in one strip. The table has all of the strip's patterns if they
# are kept, and otherwise those of the present batch of rows. Column j of pattern p is at
# origin + p * pattern_step + j * column_step.
RUN = np.dtype(
    [
        (name, "i8")
        for name in ("strip", "start", "width", "is_kept", "origin", "pattern_step", "column_step")
    ]
)


@kernel
def prepare_table(address: int, columns: Any, runs: Any, table: Any) -> None:
    """Decode the patterns that are kept. A row with no path adds inf to one that is not NaN."""
    header = record_at(address, 0, HEADER)
    for run in runs:
        for j in range(run.width):
            table[run.origin + j * run.column_step] = 0
        if run.is_kept:
            strip = record_at(header.strips, run.strip, STRIP_INDEX)
            bits = np.empty(strip.number_radix, np.int64)
            for number in range(len(bits)):
                bits[number] = pattern_bit(strip, 0, number)
            _decode_patterns(address, bits, columns, run, table)


@kernel
def _read_entries(
    address: int, rows: Any, columns: Any, run: Any, table: Any, numbers: Any, offsets: Any
) -> int:
    """Give each row a pattern of the run's table, and what to add to it. Returns their count."""
    header = record_at(address, 0, HEADER)
    strip, data, is_kept = strip_by_value(header, run.strip), header.data, run.is_kept
    for i in range(len(rows)):
        row, anchor, number = np.int64(rows[i].core), NO_PATH, 0
        if holds_row(strip, row):
            anchor, number = read_entry(data, strip, row)
        numbers[i], offsets[i] = number, as_float(anchor + rows[i].depth)
    if is_kept:
        return strip.number_radix
    bits, count = np.empty(len(rows), np.int64), 0
    for i in range(len(rows)):
        bit = bits[count] = pattern_bit(strip, np.int64(rows[i].core), numbers[i])
        prefetch(data + (bit >> 3))
        is_path = offsets[i] < np.inf
        numbers[i] = choose(is_path, count, 0)
        count += is_path
    if count:
        _decode_patterns(address, bits[:count], columns, run, table)
    return max(1, count)


@kernel
def block_from_strips(
    address: int, rows: Any, columns: Any, runs: Any, table: Any, out: Any
) -> None:
    """Fill the flat `out` with the pairs that strips hold this way round, and the others with inf.

    `rows` and `columns` are NODE records in order of rank. `out` and `table` have LANES to spare,
    since a run is copied in whole vectors and the next run writes over the excess.
    """
    half, width = record_at(address, 0, HEADER).half, len(columns)
    numbers, offsets = np.empty((len(runs), BATCH), np.int64), np.empty((len(runs), BATCH))
    for top in range(0, len(rows), BATCH):
        batch = rows[top : top + BATCH]
        for k in range(len(runs)):
            _read_entries(address, batch, columns, runs[k], table, numbers[k], offsets[k])
        for i in range(len(batch)):
            first = (top + i) * width
            for k in range(len(runs)):
                run, offset = runs[k], offsets[k, i]
                source, target = run.origin + numbers[k, i] * run.pattern_step, first + run.start
                _copy_adding(table, source, run.column_step, offset, out, target, run.width)
            # A strip's digits on the diagonal mean nothing, nor do those right of it in a half.
            core = batch[i].core
            for k in range(len(runs)):
                if runs[k].strip == batch[i].strip:
                    for j in range(runs[k].start, runs[k].start + runs[k].width):
                        if columns[j].core == core or (half and columns[j].core > core):
                            out[first + j] = np.inf


@inlined
def _copy_adding(
    table: Any, source: int, step: int, offset: float, out: Any, target: int, width: int
) -> None:
    if step == 1:
        negated = simd.splat(table, -offset)
        for j in range(0, width, LANES):
            simd.store(out, target + j, simd.subtract_floats(simd.load(table, source + j), negated))
    else:
        for j in range(width):
            out[np.uint64(target + j)] = table[np.uint64(source + j * step)] + offset


@kernel
def fold_from_strips(
    address: int, rows: Any, columns: Any, runs: Any, table: Any, is_sum: bool, totals: Any
) -> None:
    """Fold a block's sums or maxima into `totals`, without making the block.

    `totals` has a vector for the rows and one for the columns; an empty one is left out. The
    strips must hold every pair this way round, and no row may share a group with a column.
    The table's `pattern_step` is 1.
    """
    by_row, by_column = totals
    numbers, offsets = np.empty(len(rows), np.int64), np.empty(len(rows))
    for run in runs:
        width, origin, column_step = run.width, run.origin, run.column_step
        step = len(rows) if run.is_kept else BATCH
        for top in range(0, len(rows), step):
            batch = rows[top : top + step]
            count = _read_entries(address, batch, columns, run, table, numbers, offsets)
            if len(by_row):
                folded = np.full(count, 0.0 if is_sum else -np.inf)
                for j in range(width):
                    for p in range(count):
                        value = table[np.uint64(origin + j * column_step + p)]
                        folded[p] = _fold(is_sum, folded[p], value)
                for i in range(len(batch)):
                    value = offsets[i] * (width if is_sum else 1) + folded[np.uint64(numbers[i])]
                    by_row[np.uint64(top + i)] = _fold(is_sum, by_row[np.uint64(top + i)], value)
            if len(by_column):
                folded, uses = np.zeros(count), np.zeros(count, np.int64)
                for i in range(len(batch)):
                    number = np.uint64(numbers[i])
                    folded[number] = _fold(is_sum, folded[number], offsets[i])
                    uses[number] += 1
                for p in range(count):
                    offset, times = folded[p], uses[p] if is_sum else 1
                    for j in range(width if uses[p] else 0):
                        value = offset + times * table[np.uint64(origin + j * column_step + p)]
                        column = np.uint64(run.start + j)
                        by_column[column] = _fold(is_sum, by_column[column], value)


@inlined
def _fold(is_sum: bool, total: float, value: float) -> float:
    return total + value if is_sum else max(total, value)


@kernel
def _decode_patterns(address: int, bits: Any, columns: Any, run: Any, table: Any) -> None:
    """Put the patterns at `bits` into the run's part of `table`.

    Each digit is read from a batch of patterns at once, in loops that LLVM vectorises.
    """
    header = record_at(address, 0, HEADER)
    strip, data = strip_by_value(header, run.strip), header.data
    nodes, step = columns[run.start : run.start + run.width], run.pattern_step
    if _VECTOR_GAIN * len(nodes) < strip.columns:
        for j in range(len(nodes)):
            core, depth, cell = nodes[j].core, nodes[j].depth, run.origin + j * run.column_step
            for p in range(len(bits)):
                value = read_column(data, header.columns, strip, bits[p], core)
                table[np.uint64(cell + p * step)] = as_float(value + depth)
        return
    sums = np.empty((strip.columns + 1, BATCH), np.int64)
    values, words = np.empty((strip.columns, BATCH)), np.empty(BATCH, np.int64)
    sums[strip.columns] = 0
    for first in range(0, len(bits), BATCH):
        count, offset = min(BATCH, len(bits) - first), -1
        for place in range(strip.first_column, strip.first_column + strip.columns):
            digit = record_at(header.digits, place, DIGIT)
            if digit.offset != offset:
                offset = digit.offset
                for p in range(count):
                    bit = bits[np.uint64(first + p)] + offset
                    words[p] = load_word(data + (bit >> 3)) >> (bit & 7)
            multiplier, radix, base = digit.multiplier, digit.radix, digit.base
            limit, column = radix - digit.holes, digit.column
            parent = np.uint64(min(digit.parent, strip.columns))
            for p in range(count):
                own = _multiply_high(words[p] * multiplier, radix)
                total = sums[column, p] = sums[parent, p] + own * strip.step
                values[column, p] = base + total if own < limit else np.inf
        for j in range(len(nodes)):
            column, depth = np.uint64(nodes[j].core - strip.first_column), nodes[j].depth
            cell = run.origin + j * run.column_step + first * step
            if step == 1:  # said apart, so that it is vectorised
                for p in range(count):
                    table[np.uint64(cell + p)] = values[column, p] + depth
            else:
                for p in range(count):
                    table[np.uint64(cell + p * step)] = values[column, p] + depth


@inlined
def _multiply_high(fraction: int, radix: int) -> Any:
    """`machine.multiply_high`, from products of 32 bits where it can, as vector units have them."""
    if radix >> 32:
        return multiply_high(fraction, radix)
    whole, factor, half = np.uint64(fraction), np.uint64(np.uint32(radix)), np.uint64(32)
    low = np.uint64(np.uint32(whole)) * factor >> half
    return np.int64(((whole >> half) * factor + low) >> half)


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
