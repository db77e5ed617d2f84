"""Kernels that cut text into cells, read cells as numbers, and find equal cells.

The text ends with a line feed, which stops every inner loop. A cell is a span of it.
"""

from typing import Any

import numpy as np

from apspstore._jit import kernel
from apspstore.sources.cells import (
    COMMA_DECIMAL,
    DECIMAL,
    INTEGER,
    OTHER,
    PADDED_INTEGER,
    SCIENTIFIC,
)

TAB, NEWLINE, SPACE, QUOTE, HASH, PLUS, COMMA, MINUS, POINT, ZERO, NINE = b'\t\n "#+,-.09'
LOWER_E, UPPER_E = b"eE"
# Offsets are unsigned, which spares each access the test for a negative index.
ONE, TEN = np.uint64(1), np.uint64(10)
POWERS = np.array([float(10**power) for power in range(23)])  # all that float64 holds exactly


@kernel
def split(
    text: Any, separator: int, quotes: bool, blanks: bool, starts: Any, ends: Any, firsts: Any
) -> int:
    """Fill in each cell's span and each row's first cell, and return the number of rows.

    The separator SPACE stands for any run of spaces and tabs. Padding is left out of a span, and
    so are `quotes` that enclose a whole cell. A row with nothing in it is kept only with `blanks`.
    """
    size = np.uint64(len(text))
    spaced = separator == SPACE
    pad = SPACE if separator == TAB else TAB
    stop = TAB if spaced else separator
    at = cells = rows = np.uint64(0)
    while at < size:
        first = cells
        filled = False
        while True:
            while text[at] == SPACE or text[at] == pad:
                at += ONE
            if spaced and text[at] == NEWLINE:
                break
            start = end = at
            enclosed = False
            if quotes and text[at] == QUOTE:
                one_line = spaced or (cells > first and text[starts[first]] == HASH)
                end += ONE
                while end < size and not (one_line and text[end] == NEWLINE):
                    if text[end] == QUOTE:
                        if text[end + ONE] != QUOTE:
                            enclosed = True
                            break
                        end += ONE
                    end += ONE
                if enclosed:
                    at = end + ONE
                    while not spaced and (text[at] == SPACE or text[at] == pad):
                        at += ONE
                    enclosed = text[at] == separator or text[at] == stop or text[at] == NEWLINE
            if enclosed:
                start += ONE
            else:
                at = start
                while text[at] != separator and text[at] != stop and text[at] != NEWLINE:
                    at += ONE
                end = at
                while end > start and (text[end - ONE] == SPACE or text[end - ONE] == pad):
                    end -= ONE
            starts[cells], ends[cells] = start, end
            cells += ONE
            filled |= bool(end > start)
            if text[at] == NEWLINE:
                break
            at += ONE
        at += ONE
        if filled or blanks:
            firsts[rows] = first
            rows += ONE
        else:
            cells = first
    firsts[rows] = cells
    return int(rows)


@kernel
def parse(text: Any, starts: Any, ends: Any, kinds: Any, integers: Any, floats: Any) -> None:
    """Set each cell's kind, and its entry in `integers` or in `floats`.

    A float is correctly rounded. A cell for which that is not certain is left as OTHER.
    """
    for cell in range(len(starts)):
        at, end = np.uint64(starts[cell]), np.uint64(ends[cell])
        kinds[cell] = OTHER
        sign = text[at]
        if sign == MINUS or sign == PLUS:  # noqa: SIM109
            at += ONE
        lead = text[at]
        kind = INTEGER
        mantissa = np.uint64(0)
        digits = significant = exponent = 0
        while at < end:
            byte = text[at]
            if ZERO <= byte <= NINE:
                mantissa = mantissa * TEN + np.uint64(byte - ZERO)
                digits += 1
                significant += significant > 0 or byte != ZERO
                exponent -= kind != INTEGER
            elif kind == INTEGER and byte == POINT:
                kind = DECIMAL
            elif kind == INTEGER and byte == COMMA:
                kind = COMMA_DECIMAL
            else:
                break
            at += ONE
        if digits == 0 or significant > 19:
            continue
        if at < end:
            if text[at] != LOWER_E and text[at] != UPPER_E:
                continue
            at += ONE
            negative = text[at] == MINUS
            if negative or text[at] == PLUS:
                at += ONE
            if at >= end:
                continue
            power = 0
            while at < end and ZERO <= text[at] <= NINE and power < 1000:
                power = power * 10 + (text[at] - ZERO)
                at += ONE
            if at < end:
                continue
            exponent += -power if negative else power
            kind = SCIENTIFIC if kind == INTEGER else kind
        if kind == INTEGER:
            whole = np.int64(mantissa)
            if whole >= 0:
                padded = sign == PLUS or (lead == ZERO and (digits > 1 or sign == MINUS))
                kinds[cell] = PADDED_INTEGER if padded else INTEGER
                integers[cell] = -whole if sign == MINUS else whole
        elif -22 <= exponent <= 22:
            if significant <= 15:
                value: Any = np.float64(mantissa)
                value = value / POWERS[-exponent] if exponent < 0 else value * POWERS[exponent]
            else:
                value = _quotient(mantissa, POWERS[-exponent]) if exponent <= 0 else -1.0
            if value >= 0:
                kinds[cell] = kind
                floats[cell] = -value if sign == MINUS else value


@kernel
def _quotient(mantissa: Any, power: float) -> float:
    """`mantissa / power` correctly rounded, or -1 if it is too near halfway between two floats."""
    rounded = np.float64(mantissa)
    lost = np.float64(np.int64(mantissa - np.uint64(rounded)))
    guess = rounded / power
    # Dekker's product: `guess * power` is exactly `product + error`.
    guess_high = guess * 134217729.0 - (guess * 134217729.0 - guess)
    power_high = power * 134217729.0 - (power * 134217729.0 - power)
    guess_low, power_low = guess - guess_high, power - power_high
    product = guess * power
    error = guess_high * power_high - product + guess_high * power_low + guess_low * power_high
    error += guess_low * power_low
    correction = (rounded - product - error + lost) / power
    margin = guess * 2.0**-90
    below, above = guess + (correction - margin), guess + (correction + margin)
    return float(below) if below == above else -1.0


@kernel
def fingerprint(text: Any, starts: Any, ends: Any, prints: Any) -> None:
    """A 64-bit FNV-1a hash of each cell."""
    for cell in range(len(starts)):
        state = np.uint64(0xCBF29CE484222325)
        for at in range(starts[cell], ends[cell]):
            state = (state ^ text[np.uint64(at)]) * np.uint64(0x100000001B3)
        prints[cell] = state


@kernel
def number(keys: Any, slots: Any, shift: int, codes: Any, firsts: Any) -> int:
    """Give equal keys one code, in order of appearance, and return how many there are.

    `slots` is a zeroed table of (key, code + 1) with 2**(64 - shift) rows. If it gets half full,
    the result is -1. `firsts` gets the first place of each code.
    """
    mask = np.uint64(len(slots) - 1)
    count = 0
    for place in range(len(keys)):
        key = keys[place]
        slot = ((key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(shift)
        while slots[slot, 1] and slots[slot, 0] != key:
            slot = (slot + ONE) & mask
        if not slots[slot, 1]:
            if 2 * count >= len(slots):
                return -1
            firsts[count] = place
            count += 1
            slots[slot, 0], slots[slot, 1] = key, count
        codes[place] = slots[slot, 1] - ONE
    return count


@kernel
def all_equal(text: Any, starts: Any, ends: Any, codes: Any, pool: Any, bounds: Any) -> bool:
    """Whether each cell equals the entry of `pool` that its code points to."""
    differences = 0
    for cell in range(len(starts)):
        start, other = np.uint64(starts[cell]), np.uint64(bounds[codes[cell]])
        length = np.uint64(ends[cell]) - start
        if np.uint64(bounds[codes[cell] + 1]) - other != length + ONE:
            return False
        for offset in range(length):
            differences |= text[start + np.uint64(offset)] ^ pool[other + np.uint64(offset)]
    return differences == 0


@kernel
def gather(text: Any, starts: Any, ends: Any, pool: Any) -> None:
    """Copy the cells into the zeroed `pool`, leaving a NUL after each."""
    filled = np.uint64(0)
    for cell in range(len(starts)):
        for at in range(starts[cell], ends[cell]):
            pool[filled] = text[np.uint64(at)]
            filled += ONE
        filled += ONE
