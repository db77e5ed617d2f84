"""Points on a line, moved so that k chosen *marks* can each leave out 1/k of their bits.

All points move by one shift, which keeps their differences. Cut into segments from the low end,
mark i then has only zeros in segment i. This is the proof of theorem 3.1 of Alstrup et al.
A point runs to the end of its field, whose length r gives that of a segment, (r - 1) // (k - 1).

    a mark        gamma(k - 1)   i, in ceil(log k) bits   the point without segment i, in r bits
    other points  gamma(0)       the point, without leading zeros
"""

from collections.abc import Sequence

from apspstore.labels.bits import BitReader, BitWriter, damaged, gamma_bits, width_for


def _kept_bits(length: int, k: int) -> int:
    """r for a line of this length. The extra bit takes the carry from the shift."""
    return length.bit_length() - length.bit_length() // k + 1


def mark_bits(length: int, k: int) -> int:
    """The bits of one of k >= 2 marks on a line of this length."""
    return gamma_bits(k - 1) + width_for(k) + _kept_bits(length, k)


def point_bits(length: int, k: int) -> int:
    """The most bits of another point, after the shift for k >= 2 marks."""
    kept = _kept_bits(length, k)
    return 1 + kept + (kept - 1) // (k - 1)


class Ruler:
    """The line from 0 to `length`, with room for k >= 2 marks, of which any may stay unused."""

    def __init__(self, length: int, k: int, marks: Sequence[int]) -> None:
        self._k = k
        self._kept = _kept_bits(length, k)
        self._segment = (self._kept - 1) // (k - 1)
        self._index = {mark: index for index, mark in enumerate(marks)}
        self._shift = 0
        for index, mark in enumerate(marks):
            # Adding in one segment leaves the lower ones, which are settled, as they are.
            start = index * self._segment
            self._shift += (-(mark + self._shift >> start) % (1 << self._segment)) << start

    def write(self, out: BitWriter, point: int) -> None:
        moved = point + self._shift
        if point not in self._index:
            out.gamma(0)
            out.write(moved, moved.bit_length())
            return
        index = self._index[point]
        start = index * self._segment
        out.gamma(self._k - 1)
        out.write(index, width_for(self._k))
        out.write(moved >> start + self._segment << start | moved % (1 << start), self._kept)


def read_point(field: BitReader) -> int:
    """A point, plus the shift of its ruler."""
    k = field.gamma() + 1
    index = field.read(width_for(k))
    kept = field.remaining
    bits = field.read(kept)
    if k == 1:
        return bits
    if index >= k or not kept:
        raise damaged("its place on the path is incomplete")
    segment = (kept - 1) // (k - 1)
    start = index * segment
    return bits >> start << start + segment | bits % (1 << start)
