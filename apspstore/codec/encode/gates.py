"""Encode a strip whose patterns are the distances to its gates.

    | entry | entry | ... | pattern | pattern | ... | ways | ways | ... | inside |

    pattern   for each gate, the distance to it less the anchor
    ways      for each gate, the distance from it to one column
    inside    the distances among the columns themselves, all of one width

    distance = anchor + the least, over the gates, of (pattern + way)

A path from outside enters by a gate, so a few numbers replace a digit for each column. They are
whole lanes of 2 or 4 bytes, which a lookup adds and compares in one vector. All ones is no path.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import inlined, kernel
from apspstore.codec.encode.classes import NO_CLASS, Classes, follow
from apspstore.codec.encode.entries import Entries
from apspstore.codec.encode.patterns import merge_equal
from apspstore.codec.tables import GATES, MAX_COLUMNS, Strip, hole_of
from apspstore.codec.words import put_word

LONGEST = 2**32 - 2  # that a pattern's number and a way may add up to
_NO_CLASSES = np.full(MAX_COLUMNS, NO_CLASS, np.int32)


class GatePatterns(NamedTuple):
    """In signed lanes, padded with holes."""

    patterns: NDArray[Any]  # [class that is not an own node, gate]
    ways: NDArray[Any]  # [gate, column]
    inside: NDArray[Any]  # [row, column]
    longest: int  # no sum of a pattern's number and a way is longer
    farthest: int  # inside


def gate_bits(
    patterns: int, columns: int, gates: int, longest: int, farthest: int, half: bool
) -> int:
    """Those of a strip but its entries."""
    pairs = columns * (columns - 1) // 2 if half else columns**2
    return _lane_bits(longest) * gates * (patterns + columns) + pairs * _bits(farthest)


def _lane_bits(longest: int) -> int:
    return 16 if longest < 2**16 - 1 else 32


def _bits(farthest: int) -> int:
    return (farthest + 1).bit_length()


def encode_gates(found: GatePatterns, rows: Classes, half: bool, slack: int) -> Strip:
    """The strip, in which a distance is at most `slack` too high."""
    patterns, columns, gates = found.patterns, len(found.inside), len(found.ways)
    lane_bits, inside_bits = _lane_bits(found.longest), _bits(found.farthest)
    renumbered, hole = np.arange(len(patterns), dtype=np.int32), hole_of(patterns)
    if slack and len(patterns) and found.longest + slack < 2**lane_bits - 1:
        rounded = -(-patterns.astype(np.int64) // (slack + 1)) * (slack + 1)
        rounded = np.where(patterns == hole, hole, rounded).astype(patterns.dtype)
        patterns, renumbered = merge_equal(rounded)
    own = rows.own_class
    number = np.concatenate([renumbered[:own], _NO_CLASSES[:columns], renumbered[own:]])
    followed = follow(rows.number, rows.offset, number, np.zeros(len(number), np.int64), 0)
    entries = Entries(followed[0], followed[1], rows.first_row)

    stride = entries.bits(len(patterns))
    start = (entries.rows * stride + 7) // 8 * 8
    bits = start + gate_bits(len(patterns), columns, gates, found.longest, found.farthest, half)
    out = entries.write(bits, len(patterns), stride)
    _write_tables(out, start, patterns, *found[1:3], lane_bits, inside_bits, half, hole)
    shape: Any = {"gates": gates, "gate_bytes": lane_bits // 8, "inside_bits": inside_bits}
    return entries.strip(out, bits, kind=GATES, columns=columns, patterns=len(patterns), **shape)


@kernel
def _write_tables(
    out: Any, bit: int, patterns: Any, ways: Any, inside: Any,
    lane_bits: int, inside_bits: int, half: bool, hole: int,
) -> None:  # fmt: skip
    for pattern in range(len(patterns)):
        for gate in range(len(ways)):
            bit = _put(out, bit, patterns[pattern, gate], lane_bits, hole)
    for column in range(len(inside)):
        for gate in range(len(ways)):
            bit = _put(out, bit, ways[gate, column], lane_bits, hole)
    for row in range(len(inside)):
        for column in range(row if half else len(inside)):
            bit = _put(out, bit, inside[row, column], inside_bits, hole)


@inlined
def _put(out: Any, bit: int, value: int, bits: int, hole: int) -> int:
    put_word(out, bit, (1 << bits) - 1 if value == hole else np.int64(value))
    return bit + bits
