"""The table that every strip starts with: for each row, an anchor and a number.

    entry     the words of two digits: the row's anchor, and its pattern's or its class's number

A region's strip is such a table and nothing else. Its classes are the rows of the strips in it.
"""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec.encode.classes import NO_CLASS, Classes
from apspstore.codec.machine import signed
from apspstore.codec.tables import REGION, STRIP, WORD_BITS, Digits, Strip
from apspstore.codec.words import next_word, to_fractions, write_words

_HUGE = 1 << 62
_NO_DIGITS = Digits(*np.empty((len(Digits._fields), 0), np.int64))
_BLANK = dict.fromkeys(STRIP.names or (), 0)


class Entries:
    """The rows from the first to the last that have a path."""

    def __init__(self, number: NDArray[np.int32], anchor: NDArray[np.int64], first: int) -> None:
        start, end, self._low, self._radix, self._holes = _measure_anchors(number, anchor)
        self.number, self._anchor = number[start:end], anchor[start:end]
        self.rows, self._first_row = end - start, first + start if end else 0

    def bits(self, patterns: int) -> int:
        """Of one entry."""
        both = self._radix * max(1, patterns)
        words = (both,) if both <= 1 << WORD_BITS else (self._radix, max(1, patterns))
        return sum((word - 1).bit_length() for word in words)

    def write(self, bits: int, patterns: int, stride: int) -> NDArray[np.int64]:
        """Room for a strip of so many bits, which holds its entries."""
        out = np.zeros(bits // 64 + 2, np.int64)
        radices = np.array([self._radix, max(1, patterns)])
        _write_entries(out, self.number, self._anchor, self._low, radices, stride)
        return out

    def strip(self, out: Any, bits: int, digits: Digits = _NO_DIGITS, **fields: int) -> Strip:
        data, header = out.view(np.uint8)[: (bits + 7) // 8], _BLANK.copy()
        header.update(first_row=self._first_row, rows=self.rows, step=1, size=len(data))
        header.update(anchor_low=self._low, anchor_radix=self._radix, anchor_holes=self._holes)
        header.update(fields, crc32=zlib.crc32(data.data))
        return Strip(np.array(tuple(header.values()), STRIP), digits, data)


def encode_region(rows: Classes, columns: int) -> Strip:
    entries = Entries(rows.number, rows.offset, rows.first_row)
    stride = entries.bits(rows.total)
    out = entries.write(entries.rows * stride, rows.total, stride)
    return entries.strip(
        out, entries.rows * stride, kind=REGION, columns=columns, patterns=rows.total
    )


@kernel
def _measure_anchors(number: Any, anchor: Any) -> Any:
    """The rows from the first to the last that reach a column, and their anchor digit."""
    start, end, reaching, low, high = len(number), 0, 0, _HUGE, -_HUGE
    for row in range(len(number)):
        if number[row] != NO_CLASS:
            start, end, reaching = min(start, row), row + 1, reaching + 1
            low, high = min(low, anchor[row]), max(high, anchor[row])
    if not reaching:
        return 0, 0, 0, 1, 0
    holes = 1 if reaching < end - start else 0
    return start, end, low, high - low + 1 + holes, holes


@kernel
def _write_entries(out: Any, number: Any, anchor: Any, low: int, radices: Any, stride: int) -> None:
    rows = np.empty(len(number), np.int32)
    for row in range(len(rows)):
        rows[row] = row
    start = first_bit = signed(0)  # a literal would compile its callees twice
    while start < 2:
        end, product, bits = next_word(radices, start)
        words = np.zeros(len(number), np.int64)
        if start == 0:
            for row in range(len(number)):
                words[row] = radices[0] - 1 if number[row] == NO_CLASS else anchor[row] - low
        if end == 2 and radices[1] > 1:
            for row in range(len(number)):
                words[row] = words[row] * radices[1] + max(number[row], 0)
        to_fractions(words, product, bits)
        write_words(out, words, rows, first_bit, stride)
        start, first_bit = end, first_bit + bits
