"""The decoder of `constant-time` and, where `rounded` is set, of `graphs/rounded.py`."""

from typing import Any

import numpy as np

from apspstore.base.jit import brief_kernel, inlined, kernel
from apspstore.codec.machine import choose, count_ones, prefetch, record_at
from apspstore.labels.compiled.bits import Data, bit_length, data_of, local_record, read
from apspstore.labels.compiled.fields import (
    DIGITS,
    MULTIPLIERS,
    SUMS,
    add_digits,
    distance_at,
    number,
    parse_digits,
    parse_sums,
    prefetch_digits,
    prefetch_distance,
)
from apspstore.labels.graphs.fields import MACRO_BLOCK, WORD_BITS
from apspstore.labels.graphs.micro_trees import EDGES_PER_BIT, FIXED

LABEL = np.dtype(
    [
        ("n", "i4"),
        ("slot", "i4"),
        ("stop", "u4"),
        ("mask_width", "i4"),
        ("mask", "i8"),
        ("offset", "i8"),
        ("lift", "i8"),
        ("spacing", "i8"),
        ("macro", SUMS),
        ("micro", DIGITS),
    ]
)
_SIZE = LABEL.itemsize
_AHEAD = 6  # pairs between asking for the records, asking for the digits, and decoding
_BOTH_MULTIPLIERS = np.dtype([("macro", MULTIPLIERS), ("micro", MULTIPLIERS)])


@kernel
def _parse(data: Data, position: int, end: int, rounded: bool, label: Any) -> bool:
    label.spacing, label.offset, label.lift = 1, 0, 0
    if rounded:
        label.spacing, position = number(data, position)
        label.offset, position = number(data, position)
        label.lift, position = number(data, position)
    n, position = number(data, position)
    slot, position = number(data, position)
    stop, position = number(data, position)
    mask_width, label.mask = number(data, position)
    edges, group = FIXED
    if rounded:
        edges, group = EDGES_PER_BIT * bit_length(n), bit_length(n)
    if not slot < n < 2**31 or stop >= 2 * n or mask_width >= 2 * edges:
        return False
    label.n, label.slot, label.stop, label.mask_width = n, slot, stop, mask_width
    position = parse_sums(data, label.mask + mask_width, MACRO_BLOCK, group, label.macro)
    return parse_digits(data, position, label.spacing, label.micro) == end


@inlined
def _holds(x: Any, y: Any) -> bool:
    """Whether to use the digits of x. Where both would do, the order of the two does not count."""
    ahead, half = y.slot - x.slot, x.n >> 1
    is_before = (ahead > 0) | ((ahead == 0) & (x.mask_width < y.mask_width))
    return is_before == (abs(ahead) <= half)


@inlined
def _slots_ahead(x: Any, y: Any) -> int:
    ahead = y.slot - x.slot
    return ahead + (x.n & ahead >> 63)


@kernel
def _ticks(a: Data, x: Any, b: Data, y: Any, multipliers: Any) -> int:
    """By the digits of x."""
    first = _slots_ahead(x, y)
    if x.n != y.n or y.stop > x.macro.changes.total or first + y.mask_width > x.micro.total:
        return -1
    if not first and x.mask_width == y.mask_width:
        return 0 if x.offset == y.offset else x.lift + y.lift

    ticks, done = y.lift + distance_at(a, x.macro, multipliers.macro, np.int64(y.stop)), 0
    while done < y.mask_width:
        count = min(WORD_BITS, y.mask_width - done)
        mask = read(b, y.mask + y.mask_width - done - count, count)
        digits = add_digits(a, x.micro, multipliers.micro, first + done, mask)
        ticks += digits * x.spacing - count_ones(mask) * x.micro.step
        done += count
    return ticks


@brief_kernel
def decode_pair(
    a: bytes, a_start: int, a_end: int, b: bytes, b_start: int, b_end: int, rounded: bool
) -> int:
    x, y, a_data, b_data = local_record(LABEL), local_record(LABEL), data_of(a), data_of(b)
    if not _parse(a_data, a_start, a_end, rounded, x):
        return -1
    if not _parse(b_data, b_start, b_end, rounded, y):
        return -1
    if not _holds(x, y):
        a_data, x, b_data, y = b_data, y, a_data, x
    return _ticks(a_data, x, b_data, y, local_record(_BOTH_MULTIPLIERS))


@kernel
def parse_all(data: Data, starts: Any, ends: Any, records: int, rounded: bool) -> int:
    for i in range(len(starts)):
        if not _parse(data, starts[i], ends[i], rounded, record_at(records, i, LABEL)):
            return i
    return -1


@inlined
def _in_order(records: int, u: int, v: int) -> tuple[Any, Any]:
    holder = choose(_holds(record_at(records, u, LABEL), record_at(records, v, LABEL)), u, v)
    return record_at(records, holder, LABEL), record_at(records, u + v - holder, LABEL)


@kernel
def decode_all(data: Data, records: int, us: Any, vs: Any, out: Any) -> None:
    multipliers = local_record(_BOTH_MULTIPLIERS)
    last = len(out) - 1
    for i in range(len(out)):
        later, soon = min(i + 2 * _AHEAD, last), min(i + _AHEAD, last)
        for line in (0, 64, 128, _SIZE - 1):
            prefetch(records + us[later] * _SIZE + line)
            prefetch(records + vs[later] * _SIZE + line)
        x, y = _in_order(records, us[soon], vs[soon])
        prefetch(data[0] + (y.mask >> 3))
        prefetch_distance(data, x.macro, np.int64(y.stop))
        prefetch_digits(data, x.micro, _slots_ahead(x, y), y.mask_width)

        x, y = _in_order(records, us[i], vs[i])
        out[i] = _ticks(data, x, data, y, multipliers)
