"""Short arrays inside a label, any entry of which is read in O(1) word operations.

The reader knows the count from elsewhere in the label. An empty array takes no bits.
"""

from collections.abc import Sequence
from functools import cache

from apspstore.labels.bits import BitReader, BitWriter, damaged, gamma_bits

# The longest bit string that `select` takes: a count of its ones must fit in seven bits.
WORD_BITS = 127

_WORD = (1 << 128) - 1
_EACH_BYTE = _WORD // 0xFF
_PAIRS, _QUADS, _NIBBLES, _SIGNS = (_EACH_BYTE * byte for byte in (0x55, 0x33, 0x0F, 0x80))
_ONES_OF_BYTE = [[bit for bit in range(8) if byte >> bit & 1] for byte in range(256)]


def select(word: int, length: int, rank: int) -> int:
    """How many of the `length` bits of `word` come before its one number `rank`, from 0."""
    ones_after = word.bit_count() - 1 - rank
    if ones_after < 0:
        raise damaged("a list in it is too short")
    # Count the ones of every byte at once; a multiplication turns the counts into running sums.
    counts = word - (word >> 1 & _PAIRS)
    counts = (counts & _QUADS) + (counts >> 2 & _QUADS)
    sums = (counts + (counts >> 4) & _NIBBLES) * _EACH_BYTE & _WORD
    skipped = 8 * ((ones_after * _EACH_BYTE | _SIGNS) - sums & _SIGNS).bit_count()
    ones_skipped = sums << 8 >> skipped & 0xFF
    return length - 1 - skipped - _ONES_OF_BYTE[word >> skipped & 0xFF][ones_after - ones_skipped]


def in_each_byte(count: int) -> int:
    """A word with a 1 in each of so many bytes."""
    return (1 << 8 * count) // 0xFF


@cache
def _zeros_before_ones() -> list[int]:
    """For each byte, how many zeros stand before each of its ones, one count to a byte."""
    return [
        sum(7 - bit - rank << 8 * rank for rank, bit in enumerate(reversed(ones)))
        for ones in _ONES_OF_BYTE
    ]


@cache
def _spread_fields(width: int) -> list[int]:
    """For as many fields as fit in a byte, the same one to a byte, with the first lowest."""
    count = 8 // width
    return [
        sum((fields >> width * (count - 1 - i)) % 2**width << 8 * i for i in range(count))
        for fields in range(2 ** (count * width))
    ]


def read_unary(reader: BitReader, count: int) -> tuple[int, int]:
    """Read up to and including the `count`-th one. Returns those bits and how many they are."""
    window = min(reader.remaining, WORD_BITS)
    length = select(reader.peek(0, window), window, count - 1) + 1
    return reader.read(length), length


class Monotone:
    """Up to 63 numbers that never fall, in 2 + log(largest / count) bits each.

    This is the Elias-Fano code, lemma 2.2 of Freedman et al.

        gamma(low)   the `low` last bits of each   the rest of each: zeros for its rise, then a one
    """

    __slots__ = ("_high_length", "_highs", "_low", "_lows", "count")

    def __init__(self, reader: BitReader, count: int) -> None:
        self.count = count
        if count:
            self._low = reader.gamma()
            self._lows = reader.take(count * self._low)
            self._highs, self._high_length = read_unary(reader, count)

    def __getitem__(self, index: int) -> int:
        high = select(self._highs, self._high_length, index) - index
        return high << self._low | self._lows.peek(index * self._low, self._low)

    def as_word(self) -> int:
        """Numbers below 256, at least one, in a byte each. The first is the lowest."""
        length, low, word, found = self._high_length, self._low, 0, 0
        if low > 8:
            raise damaged("a number in it is too large")
        for done, byte in enumerate((self._highs << -length % 8).to_bytes(-(-length // 8))):
            ones = byte.bit_count()
            word |= (
                _zeros_before_ones()[byte] + (8 * done - found) * in_each_byte(ones) << 8 * found
            )
            found += ones
        word <<= low
        if low:
            spread, step = _spread_fields(low), 8 // low
            lows = self._lows.peek(0, found * low) << step * low
            for first in range(0, found, step):
                word |= spread[(lows >> (found - first) * low) % len(spread)] << 8 * first
        return word

    @staticmethod
    def _low_width(count: int, largest: int) -> int:
        """Enough that the rises add up to `count` at most."""
        return (largest // (count + 1)).bit_length()

    @classmethod
    def write(cls, out: BitWriter, values: Sequence[int]) -> None:
        if not values:
            return
        low = cls._low_width(len(values), values[-1])
        out.gamma(low)
        for value in values:
            out.write(value & (1 << low) - 1, low)
        reached = 0
        for value in values:
            out.write(1, (value >> low) - reached + 1)
            reached = value >> low

    @classmethod
    def bound(cls, most: int, largest: int) -> int:
        """The bits for at most `most` numbers, none above `largest`."""
        lows = {count: cls._low_width(count, largest) for count in range(1, most + 1)}
        return max((gamma_bits(low) + count * (low + 2) for count, low in lows.items()), default=0)


class Tapered:
    """Numbers whose range halves from each to the next, in widths that fall by one.

    Entry i has `widest - max(0, i - plateau)` bits. Both are as small as the entries allow.

        gamma(widest)   gamma(plateau)   the entries
    """

    __slots__ = ("_entries", "_plateau", "_widest", "count")

    def __init__(self, reader: BitReader, count: int) -> None:
        self.count = count
        if count:
            self._widest, self._plateau = reader.gamma(), reader.gamma()
            if self._widest + self._plateau < count - 1:
                raise damaged("a list in it is too short")
            self._entries = reader.take(self._start(count))

    def _start(self, index: int) -> int:
        slope = max(index - self._plateau, 0)
        return index * self._widest - slope * (slope - 1) // 2

    def __getitem__(self, index: int) -> int:
        return self._entries.peek(self._start(index), self._widest - max(index - self._plateau, 0))

    @staticmethod
    def write(out: BitWriter, values: Sequence[int]) -> None:
        if not values:
            return
        widest = max(values).bit_length()
        plateau = max(value.bit_length() + index for index, value in enumerate(values)) - widest
        out.gamma(widest)
        out.gamma(plateau)
        for index, value in enumerate(values):
            out.write(value, widest - max(index - plateau, 0))

    @staticmethod
    def bound(most: int, widest: int, plateau: int = 0) -> int:
        """The bits for at most `most` numbers that fit the widths of this shape, or are 0."""
        plateau = max(plateau, most - 1 - widest)
        entries = sum(widest - max(index - plateau, 0) for index in range(most))
        return gamma_bits(widest) + gamma_bits(most - 1) + entries if most else 0
