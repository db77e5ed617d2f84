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

from apspstore.codec.encode.classes import NO_CLASS, Classes, follow
from apspstore.codec.encode.entries import Entries
from apspstore.codec.encode.patterns import merge_equal
from apspstore.codec.tables import GATES, Strip, hole_of
from apspstore.codec.words import write_words

LONGEST = 2**32 - 2  # that a pattern's number and a way may add up to


class GatePatterns(NamedTuple):
    """In signed lanes with holes."""

    patterns: NDArray[Any]  # [class that is not an own node, gate]
    ways: NDArray[Any]  # [column, gate]
    inside: NDArray[Any]  # [row, column]
    longest: int  # no sum of a pattern's number and a way is longer
    farthest: int  # inside


def gate_bits(
    patterns: int, columns: int, gates: int, longest: int, farthest: int, half: bool
) -> int:
    """Those of a strip but its entries."""
    pairs = columns * (columns - 1) // 2 if half else columns**2
    return 8 * _lane(longest).itemsize * gates * (patterns + columns) + pairs * _bits(farthest)


def _lane(longest: int) -> np.dtype[Any]:
    return np.dtype("<u2" if longest < 2**16 - 1 else "<u4")


def _bits(farthest: int) -> int:
    return (farthest + 1).bit_length()


def encode_gates(found: GatePatterns, rows: Classes, half: bool, slack: int) -> Strip:
    """The strip, in which a distance is at most `slack` too high."""
    (columns, gates), lane, inside_bits = (
        found.ways.shape,
        _lane(found.longest),
        _bits(found.farthest),
    )
    patterns = _unsigned(found.patterns, lane)
    renumbered, hole = np.arange(len(patterns), dtype=np.int32), np.iinfo(patterns.dtype).max
    if slack and len(patterns) and found.longest + slack < hole:
        rounded = -(-patterns.astype(np.int64) // (slack + 1)) * (slack + 1)
        patterns, renumbered = merge_equal(np.where(patterns == hole, patterns, rounded))
        patterns = patterns.astype(lane)
    number = np.insert(renumbered, rows.own_class, np.full(columns, NO_CLASS, np.int32))
    followed = follow(rows.number, rows.offset, number, np.zeros(len(number), np.int64), 0)
    entries = Entries(followed[0], followed[1], rows.first_row)

    stride = entries.bits(len(patterns))
    start = (entries.rows * stride + 7) // 8
    bits = 8 * start + gate_bits(len(patterns), columns, gates, found.longest, found.farthest, half)
    out = entries.write(bits, len(patterns), stride)
    lanes = np.concatenate([patterns, _unsigned(found.ways, lane)]).view(np.uint8).ravel()
    out.view(np.uint8)[start : start + len(lanes)] = lanes
    cells = found.inside[np.tri(columns, k=-1, dtype=np.bool_)] if half else found.inside.ravel()
    words = cells.astype(np.int64)
    words[cells == hole_of(cells)] = (1 << inside_bits) - 1
    which = np.arange(len(words), dtype=np.int32)
    write_words(out, words, which, 8 * (start + len(lanes)), inside_bits)
    shape = {"gates": gates, "gate_bytes": patterns.itemsize, "inside_bits": inside_bits}
    return entries.strip(out, bits, kind=GATES, columns=columns, patterns=len(patterns), **shape)


def _unsigned(values: NDArray[Any], lane: np.dtype[Any]) -> NDArray[Any]:
    converted = values.astype(lane, order="C")
    converted[values == hole_of(values)] = np.iinfo(lane).max
    return converted
