"""Whole labels of `tree`, many at a time: the same bits as `trees/tree.py` and `frame.py` write.

Bits are written one to a byte, and packed at the end.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.labels.bits import BitWriter
from apspstore.labels.compiled.bits import bit_length
from apspstore.labels.trees.heavy_paths import NO_NODE, HeavyPaths

_MOST_LEVELS = 32
# A climb for each level, and as much again as an address, a depth and the length can take.
_MOST_BITS = 64 * (_MOST_LEVELS + 8)


def encode_all(tree: HeavyPaths, nodes: np.ndarray, header: BitWriter) -> list[bytes]:
    opening = np.unpackbits(np.frombuffer(header.to_bytes(), np.uint8))[: header.length]
    bits = np.empty(len(nodes) * (header.length + _MOST_BITS), np.uint8)
    offsets, pieces = np.zeros(len(nodes) + 1, np.int64), np.empty((3, 2 * _MOST_LEVELS), np.int64)
    _write_labels(
        tree.columns, nodes, opening, np.empty(_MOST_BITS, np.uint8), pieces, bits, offsets
    )
    data = np.packbits(bits[: 8 * offsets[-1]]).tobytes()
    return [data[start:end] for start, end in pairwise(offsets.tolist())]


@inlined
def _write(bits: Any, position: int, value: int, width: int) -> int:
    for place in range(width):
        bits[position + place] = value >> width - 1 - place & 1
    return position + width


@inlined
def _gamma(bits: Any, position: int, value: int) -> int:
    return _write(bits, position, value + 1, 2 * bit_length(value + 1) - 1)


@inlined
def _delta(bits: Any, position: int, value: int) -> int:
    tail = bit_length(value + 1) - 1
    return _write(bits, _gamma(bits, position, tail), value + 1, tail)


@inlined
def _write_body(tree: Any, node: int, scratch: Any, bits: Any) -> int:
    """The pieces and the climbs are gathered on the way up, and so are written from the last."""
    parent, head, heavy, size, rank, depth = tree[0], tree[1], tree[2], tree[3], tree[4], tree[5]
    pieces, widths, climbs = scratch[0], scratch[1], scratch[2]
    level, above = -1, node
    while above != NO_NODE:
        level += 1
        total = size[head[above]]
        last = total - (0 if heavy[above] == NO_NODE else size[heavy[above]])
        dropped = bit_length(total - size[above] ^ last)
        pieces[2 * level], widths[2 * level] = last >> dropped, bit_length(total) - dropped
        pieces[2 * level + 1] = rank[head[above]]
        widths[2 * level + 1] = bit_length(rank[head[above]]) - 1
        climbs[level] = depth[node] - depth[above]
        above = parent[head[above]]

    position = _gamma(bits, 0, level)
    for piece in range(2 * level, -1, -1):
        position = _write(bits, position, 1, widths[piece] + 1)
    for piece in range(2 * level, -1, -1):
        position = _write(bits, position, pieces[piece], widths[piece])
    position = _delta(bits, position, depth[node])
    if level:
        widest, plateau = bit_length(climbs[level]), 0
        for index in range(level):
            plateau = max(plateau, bit_length(climbs[level - index]) + index - widest)
        position = _gamma(bits, _gamma(bits, position, widest), plateau)
        for index in range(level):
            width = widest - max(index - plateau, 0)
            position = _write(bits, position, climbs[level - index], width)
    return position


@kernel
def _write_labels(
    tree: Any, nodes: Any, opening: Any, body: Any, scratch: Any, bits: Any, offsets: Any
) -> None:
    position = 0
    for i in range(len(nodes)):
        length = _write_body(tree, nodes[i], scratch, body)
        for place in range(len(opening)):
            bits[position + place] = opening[place]
        position = _delta(bits, position + len(opening), length)
        for place in range(length):
            bits[position + place] = body[place]
        position = _write(bits, position + length, 0, -(position + length) & 7)
        offsets[i + 1] = position >> 3
