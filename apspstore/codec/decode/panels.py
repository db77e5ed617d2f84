"""Blocks, in ticks as floats. A pattern is decoded once for all its entries.

A *panel* is some columns. Their patterns are first decoded into a table, so that each row of a
block is a vector copy with the anchors added.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.codec import simd
from apspstore.codec.decode.index import HEADER, NO_PATH
from apspstore.codec.decode.lookup import (
    as_float,
    meet,
    pattern_bit,
    read_column,
    read_inside,
    step_down,
    strip_at,
    through_regions,
    within_group,
)
from apspstore.codec.decode.patterns import BATCH, LANES, decode_patterns, room_for_patterns
from apspstore.codec.machine import choose, copy_of, prefetch, record_at, signed

_VECTOR_GAIN = 8  # columns of a whole pattern that decode in the time of one on its own
# The columns of a block that lie in one strip. The table has all of the strip's patterns if they
# are kept, and otherwise those of the present batch of rows. Column j of pattern p is at
# origin + p * width + j.
RUN = np.dtype([(name, "i8") for name in ("strip", "start", "width", "is_kept", "origin")])


@kernel
def prepare_table(address: int, columns: Any, runs: Any, table: Any) -> None:
    """Decode the patterns that are kept. A row with no path adds inf to one that is not NaN."""
    header = record_at(address, 0, HEADER)
    for run in runs:
        for j in range(run.width):
            table[run.origin + j] = 0
        if run.is_kept:
            strip = strip_at(header, run.strip)
            bits = np.empty(strip.number_radix, np.int64)
            for number in range(len(bits)):
                bits[number] = pattern_bit(strip, 0, number)
            _tabulate(address, bits, columns, run, table)


@kernel
def block_from_strips(
    address: int, rows: Any, columns: Any, runs: Any, table: Any, out: Any
) -> None:
    """Fill the flat `out` with the pairs that strips hold this way round, and the others with inf.

    `rows` and `columns` are NODE records in order of rank. `out` and `table` have LANES to spare,
    since a run is copied in whole vectors and the next run writes over the excess.
    """
    header, width = copy_of(record_at(address, 0, HEADER)), len(columns)
    numbers, offsets = np.empty((len(runs), BATCH), np.int64), np.empty((len(runs), BATCH))
    work = np.empty((3, BATCH), np.int64)
    anchors, classes, bits = work[0], work[1], work[2]
    for top in range(0, len(rows), BATCH):
        batch, region = rows[top : top + BATCH], -1
        for k in range(len(runs)):
            strip, count = copy_of(strip_at(header, runs[k].strip)), 0
            if strip.inner != region:  # neighbouring strips share the way through their regions
                region = strip.inner
                for i in range(len(batch)):
                    ticks, classes[i] = through_regions(header, strip, signed(batch[i].core))
                    anchors[i] = ticks + batch[i].depth
            for i in range(len(batch)):
                anchor, numbers[k, i] = step_down(header.data, strip, classes[i])
                offsets[k, i] = as_float(anchors[i] + anchor)
            for i in range(0 if runs[k].is_kept else len(batch)):
                bit = bits[count] = pattern_bit(strip, classes[i], numbers[k, i])
                prefetch(header.data + (bit >> 3))
                is_path = offsets[k, i] < np.inf
                numbers[k, i] = choose(is_path, count, 0)
                count += is_path
            if count:
                _tabulate(address, bits[:count], columns, runs[k], table)
        for i in range(len(batch)):
            first = (top + i) * width
            for k in range(len(runs)):
                run, offset = runs[k], simd.splat(table, offsets[k, i])
                source, target = run.origin + numbers[k, i] * run.width, first + run.start
                for j in range(0, run.width, LANES):
                    simd.store(
                        out, target + j, simd.add_floats(simd.load(table, source + j), offset)
                    )
            for k in range(len(runs)):
                if runs[k].strip == batch[i].strip:
                    _own_row(header, batch[i], columns, runs[k], out[first:])


@inlined
def _own_row(header: Any, row: Any, columns: Any, run: Any, cells: Any) -> None:
    """Digits on the diagonal mean nothing, nor do those right of it in a half. Gates have none."""
    strip, core = strip_at(header, run.strip), signed(row.core)
    for j in range(run.start, run.start + run.width):
        if columns[j].core == core or (header.half and columns[j].core > core):
            cells[j] = np.inf
        elif strip.gates:
            ticks = read_inside(header.half, strip, core, signed(columns[j].core))
            cells[j] = as_float(row.depth + ticks + columns[j].depth)


@kernel
def _tabulate(address: int, bits: Any, columns: Any, run: Any, table: Any) -> None:
    """Put the patterns at `bits` into the run's part of `table`."""
    header = record_at(address, 0, HEADER)
    strip, data = copy_of(strip_at(header, run.strip)), header.data
    nodes, width = columns[run.start : run.start + run.width], run.width
    if _VECTOR_GAIN * width < strip.columns:
        for j in range(width):
            core, depth, cell = signed(nodes[j].core), nodes[j].depth, run.origin + j
            for p in range(len(bits)):
                value = read_column(data, strip, bits[p], core)
                table[np.uint64(cell + p * width)] = as_float(value + depth)
        return
    values, work = room_for_patterns(signed(strip.columns))
    for first in range(0, len(bits), BATCH):
        batch = bits[first : first + BATCH]
        decode_patterns(address, run.strip, batch, values, work)
        for j in range(width):
            column, depth = np.uint64(nodes[j].core - strip.first_column), as_float(nodes[j].depth)
            cell = run.origin + j + first * width
            for p in range(len(batch)):
                table[np.uint64(cell + p * width)] = values[column, p] + depth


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
            depths = depth + columns[j].depth
            cells[j] = as_float(within_group(header, rank, column_ranks[j], depths, least))
            j += 1
        j, least = middle - 1, NO_PATH
        while j >= 0 and columns[j].core == core:
            is_nearest = j == middle - 1
            least = min(
                least, meet(header, column_ranks[j], rank) if is_nearest else to_previous[j + 1]
            )
            depths = depth + columns[j].depth
            cells[j] = as_float(within_group(header, rank, column_ranks[j], depths, least))
            j -= 1
