"""Kernels that cut text into cells, read cells as numbers, and find equal cells.

The text ends with a line feed, which stops every inner loop. A cell is a span of it.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.sources.tables.kinds import (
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
ONE, EIGHT, TEN = np.uint64(1), np.uint64(8), np.uint64(10)
BATCH = 256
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
        first = at
        kind, exponent = INTEGER, np.int64(0)
        mantissa = np.uint64(0)
        while at < end and ZERO <= text[at] <= NINE:
            mantissa = mantissa * TEN + np.uint64(text[at] - ZERO)
            at += ONE
        digits = np.int64(at - first)
        if at < end and (text[at] == POINT or text[at] == COMMA):
            kind = DECIMAL if text[at] == POINT else COMMA_DECIMAL
            at += ONE
            while at < end and ZERO <= text[at] <= NINE:
                mantissa = mantissa * TEN + np.uint64(text[at] - ZERO)
                exponent -= 1
                at += ONE
            digits -= exponent
        if digits == 0:
            continue
        significant, lead = digits, first
        while significant > 19 and text[lead] <= ZERO:  # the marks sort below the digits
            significant -= text[lead] == ZERO
            lead += ONE
        if significant > 19:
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
                padded = sign == PLUS or (text[first] == ZERO and (digits > 1 or sign == MINUS))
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


@inlined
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


@inlined
def _span(word: Any, origin: Any, start: Any, end: Any) -> Any:
    """Of the eight bytes of text from `origin`, those from `start` to `end`."""
    if start >= end:
        return np.uint64(0)
    word >>= EIGHT * (start - origin)
    return word & (~np.uint64(0) >> (EIGHT * (EIGHT - min(end - start, EIGHT))))


@inlined
def _mix(word: Any) -> Any:
    """A permutation of 64-bit words in which each bit affects all (the finaliser of SplitMix64)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def number(
    words: Any, starts: Any, ends: Any, seed: Any, slots: Any, known: Any, codes: Any, firsts: Any
) -> int:
    """Give equal cells one code, in order of appearance, and return how many codes there are.

    `words[i]` is the eight bytes of text from i. `slots` is a zeroed hash table of rows of `known`,
    and its length is a power of two. Row code + 1 of `known` gets that code's key; if it fills up,
    the result is -1. `firsts` gets the first cell of each code.

    Cells are compared by a 128-bit key. Up to 16 bytes, it is a permutation of the cell. Longer
    cells share a key only by a chance too small to matter, as `seed` is random.
    """
    mask, last = np.uint64(len(slots) - 1), np.uint64(len(words) - 1)
    keys, seen = np.empty((BATCH, 2), np.uint64), np.empty((BATCH, 2), np.uint64)
    pending, rows = np.empty(BATCH, np.uint32), np.empty(BATCH, np.uint32)
    count = 0
    for base in range(0, len(starts), BATCH):
        size: Any = min(BATCH, len(starts) - base)
        for cell in range(size):
            at, end = np.uint64(starts[base + cell]), np.uint64(ends[base + cell])
            low, high = seed[0], seed[1]
            while at < end:
                near, far = min(at, last), min(at + EIGHT, last)
                high = _mix(high ^ _span(words[far], far, at + EIGHT, end))
                low = _mix((low ^ _span(words[near], near, at, end)) + high)
                high += low
                at += EIGHT + EIGHT
            keys[cell, 0], keys[cell, 1] = low, high
            pending[cell] = cell
        # Most keys are in one of their first slots. Each of these loops makes one random access
        # and never branches on it, so that the cache misses overlap.
        for probe in range(np.uint64(3)):
            for place in range(size):
                rows[place] = slots[(keys[pending[place], 0] + probe) & mask]
            for place in range(size):
                seen[place, 0], seen[place, 1] = known[rows[place], 0], known[rows[place], 1]
            for place in range(size):
                cell = pending[place]
                differ = (seen[place, 0] ^ keys[cell, 0]) | (seen[place, 1] ^ keys[cell, 1])
                rows[place] *= differ == 0
                codes[base + cell] = rows[place] - 1
            left = np.uint64(0)
            for place in range(size):
                pending[left] = pending[place]
                left += np.uint64(rows[place] == 0)
            size = np.int64(left)
        for place in range(size):
            cell = pending[place]
            low, high = keys[cell, 0], keys[cell, 1]
            slot = low & mask
            while slots[slot] and (known[slots[slot], 0] != low or known[slots[slot], 1] != high):
                slot = (slot + ONE) & mask
            if not slots[slot]:
                if count + 1 == len(known):
                    return -1
                firsts[count] = base + cell
                count += 1
                slots[slot], known[count, 0], known[count, 1] = count, low, high
            codes[base + cell] = slots[slot] - 1
    return count


@kernel
def gather(text: Any, starts: Any, ends: Any, pool: Any) -> None:
    """Copy the cells into the zeroed `pool`, leaving a NUL after each."""
    filled = np.uint64(0)
    for cell in range(len(starts)):
        for at in range(starts[cell], ends[cell]):
            pool[filled] = text[np.uint64(at)]
            filled += ONE
        filled += ONE
