"""Derive the lookup tables from what the file holds, in O(n).

Kernels reach every table through one address, that of a HEADER record, because each further
argument would add to the cost of `store[u, v]`. They check nothing but the caller's positions.
That is safe because `checks.check_structure` has bounded every number that becomes an address,
and `_index_strips` that each strip's bits end where its bytes do.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import Grid
from apspstore.base.jit import inlined, kernel
from apspstore.codec.tables import MAX_LEVELS, Digits, Encoding, Groups, aligned_empty
from apspstore.codec.words import lay_out
from apspstore.errors import DamagedError

NO_COLUMN = 255
MEET_SHIFT = 4  # range minima are tabulated for runs of 16 ranks


def _record(*groups: tuple[str, str], size: int | None = None) -> np.dtype[np.void]:
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    layout = {"names": [name for name, _ in fields], "formats": [kind for _, kind in fields]}
    return np.dtype({**layout, **({"itemsize": size} if size else {})}, align=True)  # type: ignore[call-overload]


HEADER = _record(
    ("i8", "n half core strip_count meet_runs"),
    ("f8", "multiplier divisor"),
    ("i8", "sources targets ranks meets meet_spans strips columns digits data"),  # addresses
)
# `depth` is the distance to the core node in `sources`, and from it in `targets`.
NODE = _record(("u4", "core strip"), ("i8", "depth"))
RANK = _record(("i8", "rank"))
# By rank: up + down to the parent, or minus the twin gap; and its minima within the run.
MEET = _record(("i8", "own since_start until_end"))
SPAN = _record(("i8", "least"))
STRIP_INDEX = _record(
    ("u4", "first_row rows"),
    ("i8", "entry_origin entry_stride"),  # row r's entry is at bit origin + r * stride
    ("i8", "anchor_multiplier anchor_radix anchor_limit"),  # from the limit up: no path
    ("i8", "number_offset number_multiplier number_radix"),
    ("i8", "pattern_origin pattern_stride inline_stride"),  # origin + number * s + r * inline_s
    ("i8", "step first_column columns"),
    size=128,
)
# A cache line for each column: its own digit, its parent's and its grandparent's.
COLUMN = _record(
    ("i8", "multiplier0 multiplier1 multiplier2 radix0 radix1 radix2"),
    ("i8", "base"),  # the anchor's low and every low on the way down
    ("u2", "offset0 offset1 offset2"),
    ("u1", "holes above"),  # `above`: the ancestor whose record has the next three
)
# The same in preorder, for decoding a whole pattern.
DIGIT = _record(("i8", "multiplier radix base"), ("u2", "offset"), ("u1", "holes column parent"))


class Index:
    """Owns the tables that `header` points to."""

    def __init__(self, encoding: Encoding, grid: Grid) -> None:
        groups = Groups(*(table.astype(np.int64) for table in encoding.groups))
        digits = Digits(*(table.astype(np.int64) for table in encoding.digits))
        n, core, self.data = len(groups.node), len(groups.size), encoding.data
        self.node = groups.node
        self.rank = np.empty(n, np.int64)
        self.rank[groups.node] = np.arange(n)
        self.group_start = np.append(0, np.cumsum(groups.size))

        self.strips = aligned_empty(len(encoding.strips), STRIP_INDEX)
        self.columns, self.digits = aligned_empty(core, COLUMN), aligned_empty(core, DIGIT)
        faulty = _index_strips(encoding.strips, digits, self.strips, self.columns, self.digits)
        if faulty >= 0:
            raise DamagedError(f"strip {faulty} does not have the size that its digits need")

        core_of = np.repeat(np.arange(core), groups.size)
        strip_of = np.repeat(np.arange(len(self.strips)), encoding.strips["columns"])[core_of]
        up = _depths(groups.climb, groups.up)
        down = _depths(groups.climb, groups.down) if encoding.directed else up
        self.sources = self.targets = self._nodes(core_of, strip_of, up)
        if encoding.directed:
            self.targets = self._nodes(core_of, strip_of, down)
        through_parent = (up + down)[np.arange(n) - groups.climb]
        own = np.where(groups.climb > 0, through_parent, -groups.twin_gap[core_of])
        self.meets, self.meet_spans = _range_minima(own)

        self.header = np.zeros(1, HEADER)
        tables = (self.sources, self.targets, self.rank, self.meets, self.meet_spans)
        tables += (self.strips, self.columns, self.digits, self.data)  # type: ignore[assignment]
        counts = (n, not encoding.directed, core, len(self.strips), self.meet_spans.shape[1])
        addresses = (table.ctypes.data for table in tables)
        self.header[0] = (*counts, grid.multiplier, grid.divisor, *addresses)
        self.address = self.header.ctypes.data

    def _nodes(self, *by_rank: NDArray[np.int64]) -> NDArray[np.void]:
        nodes = aligned_empty(len(self.rank), NODE)
        for name, values in zip(("core", "strip", "depth"), by_rank, strict=True):
            nodes[name] = values[self.rank]
        return nodes


def _range_minima(own: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """MEET records, and a sparse table whose row j has the minimum of 2**j runs."""
    padded = np.append(own, np.zeros(-len(own) % (1 << MEET_SHIFT), np.int64))
    runs = padded.reshape(-1, 1 << MEET_SHIFT)
    since_start = np.minimum.accumulate(runs, axis=1)
    until_end = np.minimum.accumulate(runs[:, ::-1], axis=1)[:, ::-1]
    spans = np.tile(since_start[:, -1], (max(1, len(runs).bit_length()), 1))
    for level in range(1, len(spans)):
        half = 1 << (level - 1)
        np.minimum(spans[level - 1, :-half], spans[level - 1, half:], out=spans[level, :-half])
    return np.ascontiguousarray(np.stack([runs, since_start, until_end], axis=-1)), spans


@kernel
def _depths(climb: Any, weight: Any) -> Any:
    depth = np.zeros(len(climb), np.int64)
    for rank in range(len(climb)):
        if climb[rank]:
            depth[rank] = depth[rank - climb[rank]] + weight[rank]
    return depth


@kernel
def _index_strips(stored: Any, digits: Any, strips: Any, columns: Any, in_preorder: Any) -> int:
    """Fill the last three. Returns the first strip whose size is wrong, or -1."""
    offsets, multipliers = np.empty(256, np.int64), np.empty(256, np.int64)
    entry_radices, path = np.empty(2, np.int64), np.empty(MAX_LEVELS + 1, np.int64)
    first_bit = first = 0
    for number in range(len(stored)):
        source, strip = stored[number], strips[number]
        last, rows, patterns = (
            first + source.columns,
            np.int64(source.rows),
            np.int64(source.patterns),
        )
        entry_radices[0], entry_radices[1] = source.anchor_radix, max(1, source.patterns)
        entry_bits = lay_out(entry_radices, offsets, multipliers)
        strip.anchor_multiplier, strip.anchor_radix = multipliers[0], entry_radices[0]
        strip.anchor_limit = source.anchor_radix - source.anchor_holes
        strip.number_offset = offsets[1]
        strip.number_multiplier, strip.number_radix = multipliers[1], entry_radices[1]

        pattern_bits = lay_out(digits.radix[first:last], offsets, multipliers)
        strip.entry_stride = entry_bits + (0 if patterns else pattern_bits)
        strip.entry_origin = first_bit - np.int64(source.first_row) * strip.entry_stride
        strip.inline_stride = 0 if patterns else strip.entry_stride
        strip.pattern_stride = pattern_bits
        strip.pattern_origin = (
            first_bit + rows * entry_bits if patterns else strip.entry_origin + entry_bits
        )
        strip.first_row, strip.rows, strip.step = source.first_row, rows, source.step
        strip.first_column, strip.columns = first, last - first
        if (rows * strip.entry_stride + patterns * pattern_bits + 7) >> 3 != source.size:
            return number

        for place in range(first, last):
            digit, level = in_preorder[place], digits.level[place]
            digit.multiplier, digit.offset = multipliers[place - first], offsets[place - first]
            digit.radix, digit.holes = digits.radix[place], digits.holes[place]
            digit.column, digit.parent = digits.column[place], NO_COLUMN
            digit.base = digits.low[place] + source.anchor_low
            if level > 1:
                parent = in_preorder[path[level - 1]]
                digit.parent, digit.base = parent.column, digits.low[place] + parent.base
            path[level] = place
            _index_column(columns[first + digit.column], in_preorder, path, level)
        first_bit, first = first_bit + 8 * source.size, last
    return -1


@inlined
def _index_column(column: Any, in_preorder: Any, path: Any, level: int) -> None:
    """A missing ancestor repeats a digit with radix 1, which always reads as 0."""
    own, parent = in_preorder[path[level]], in_preorder[path[max(1, level - 1)]]
    grandparent = in_preorder[path[max(1, level - 2)]]
    column.base, column.holes = own.base, own.holes
    column.multiplier0, column.offset0, column.radix0 = own.multiplier, own.offset, own.radix
    column.multiplier1, column.offset1 = parent.multiplier, parent.offset
    column.multiplier2, column.offset2 = grandparent.multiplier, grandparent.offset
    column.radix1 = parent.radix if level > 1 else 1
    column.radix2 = grandparent.radix if level > 2 else 1
    column.above = grandparent.parent if level > 3 else NO_COLUMN
