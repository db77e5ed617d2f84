"""Decode whole patterns, a batch at a time, in loops that run over the batch as vectors."""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.codec import simd
from apspstore.codec.decode.index import COLUMN_BYTES, DIGIT, HEADER
from apspstore.codec.decode.lookup import column_address, strip_at
from apspstore.codec.machine import copy_of, load_word, multiply_high, record_at, signed
from apspstore.codec.tables import MAX_GATES

LANES = simd.VECTOR_BYTES // 8
BATCH = 64  # rows, or patterns, that go through a step together


@inlined
def room_for_patterns(columns: int) -> Any:
    """The `values` and `work` of `decode_patterns`."""
    return np.empty((columns, BATCH)), np.empty((max(columns, MAX_GATES) + 2, BATCH), np.int64)


@kernel
def decode_patterns(address: int, number: int, bits: Any, values: Any, work: Any) -> None:
    """Set `values[column, p]` to what the pattern at `bits[p]` adds to the anchors, or inf."""
    header = record_at(address, 0, HEADER)
    strip, data, count = copy_of(strip_at(header, number)), header.data, len(bits)
    first, columns = signed(strip.first_column), signed(strip.columns)
    if strip.gates:
        gates, size = signed(strip.gates), signed(strip.gate_bytes)
        to_gates, ways = work.view(np.float64), work[MAX_GATES].view(np.float64)
        for p in range(count):
            for gate in range(gates):
                to_gates[gate, p] = _lane(data + (bits[p] >> 3) + gate * size, size)
        for column in range(columns):
            for gate in range(gates):
                way = _lane(column_address(strip, first + column) + gate * size, size)
                ways[gate] = way + strip.base
            for p in range(
                0, count, 2 * LANES
            ):  # two vectors, so that no minimum waits for the last
                low = high = simd.splat(values, np.inf)
                for gate in range(gates):
                    way, cell = simd.splat(values, ways[np.uint64(gate)]), gate * BATCH + p
                    low = simd.lesser(simd.add_floats(simd.load(to_gates, cell), way), low)
                    high = simd.lesser(
                        simd.add_floats(simd.load(to_gates, cell + LANES), way), high
                    )
                simd.store(values, column * BATCH + p, low)
                simd.store(values, column * BATCH + p + LANES, high)
        return
    place, offset = (column_address(strip, first) - header.columns) // COLUMN_BYTES, -1
    words = work[columns + 1]
    for p in range(count):
        work[columns, p] = 0
    for i in range(columns):
        digit = record_at(header.digits, place + i, DIGIT)
        if digit.offset != offset:
            offset = digit.offset
            for p in range(count):
                words[p] = load_word(data + ((bits[p] + offset) >> 3)) >> ((bits[p] + offset) & 7)
        multiplier, radix, base = digit.multiplier, digit.radix, digit.base
        limit, lane, parent = (
            radix - digit.holes,
            digit.column,
            np.uint64(min(digit.parent, columns)),
        )
        for p in range(count):
            own = _multiply_high(words[p] * multiplier, radix)
            total = work[lane, p] = work[parent, p] + own * strip.step
            values[lane, p] = base + total if own < limit else np.inf


@inlined
def _lane(address: int, size: int) -> float:
    hole = (1 << (8 * size)) - 1
    value = load_word(address) & hole
    return float(value) if value < hole else np.inf


@inlined
def _multiply_high(fraction: int, radix: int) -> Any:
    """`machine.multiply_high`, from products of 32 bits where it can, as vector units have them."""
    if radix >> 32:
        return multiply_high(fraction, radix)
    whole, factor, half = np.uint64(fraction), np.uint64(np.uint32(radix)), np.uint64(32)
    low = np.uint64(np.uint32(whole)) * factor >> half
    return signed(((whole >> half) * factor + low) >> half)
