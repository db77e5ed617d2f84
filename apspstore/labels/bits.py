"""Bit strings. Every field is written with its most significant bit first, and so is every byte.

Numbers of unknown size use Elias codes, shifted by one so that they start at 0:

    gamma(v)   with x = v + 1 of b bits:  b - 1 zeros, then x            0 -> 1, 1 -> 010
    delta(v)   gamma(b - 1), then x without its leading one              0 -> 1, 1 -> 0100
"""

from collections.abc import Iterable

import numpy as np

from apspstore.errors import InputError

# No coded number is longer, so a damaged code cannot ask for a huge integer.
MAX_CODED_BITS = 128


def damaged(what: str) -> InputError:
    """The error for a label that no encoder wrote."""
    return InputError(f"the label is damaged: {what}; pass the bytes exactly as the view gave them")


def mismatched(what: str) -> InputError:
    """The error for two labels that are each sound, but not of one view."""
    return InputError(
        f"the labels do not belong together: {what}; take both from one store, "
        "with the same scheme and options"
    )


def width_for(count: int) -> int:
    """The bits that tell `count` values apart: ceil(log2(count)), and 0 for one value."""
    return max(int(count) - 1, 0).bit_length()


def gamma_bits(value: int) -> int:
    """The length of `gamma(value)`. It never falls as `value` grows."""
    return 2 * (int(value) + 1).bit_length() - 1


def delta_bits(value: int) -> int:
    """The length of `delta(value)`. It never falls as `value` grows."""
    tail = (int(value) + 1).bit_length() - 1
    return gamma_bits(tail) + tail


class BitWriter:
    """A growing bit string: the `length` low bits of `value`."""

    __slots__ = ("length", "value")

    def __init__(self) -> None:
        self.value = 0
        self.length = 0

    def write(self, value: int, width: int) -> None:
        """Append `value` in exactly `width` bits, which may be none or millions."""
        value, width = int(value), int(width)
        if value >> width:
            raise OverflowError(f"{value} does not fit in {width} bits")
        self.value = self.value << width | value
        self.length += width

    def gamma(self, value: int) -> None:
        self.write(int(value) + 1, gamma_bits(value))

    def delta(self, value: int) -> None:
        tail = (int(value) + 1).bit_length() - 1
        self.gamma(tail)
        self.write(int(value) + 1 - (1 << tail), tail)

    def array(self, values: Iterable[int] | np.ndarray, width: int) -> None:
        """Append each value in `width` bits, at most 64, with no loop in Python."""
        words = np.asarray(values).astype(">u8")
        if words.size and int(words.max()) >> width:
            raise OverflowError(f"{int(words.max())} does not fit in {width} bits")
        size = -(-width // 8)
        low_bytes = np.ascontiguousarray(words.view(np.uint8).reshape(-1, 8)[:, 8 - size :])
        bits = np.unpackbits(low_bytes.ravel()).reshape(len(words), 8 * size)
        self.bit_array(bits[:, 8 * size - width :])

    def bit_array(self, bits: np.ndarray) -> None:
        """Append an array of zeros and ones."""
        packed = int.from_bytes(np.packbits(bits).tobytes())
        self.write(packed >> (-bits.size % 8), bits.size)

    def extend(self, other: "BitWriter") -> None:
        self.write(other.value, other.length)

    def to_bytes(self) -> bytes:
        """The bits, filled up to a whole byte with zeros."""
        return (self.value << (-self.length % 8)).to_bytes(-(-self.length // 8))


class BitReader:
    """A cursor on the bits `position` to `end` of `data`. To read past `end` is an `InputError`.

    A read costs time in proportion to its width, whatever the length of the label.
    """

    __slots__ = ("data", "end", "position")

    def __init__(self, data: bytes, position: int = 0, end: int | None = None) -> None:
        self.data = data
        self.position = position
        self.end = 8 * len(data) if end is None else end

    @property
    def remaining(self) -> int:
        return self.end - self.position

    def span(self) -> tuple[bytes, int, int]:
        """The bytes, at least eight, and the two ends, as a compiled decoder takes them."""
        return self.data.ljust(8, b"\0"), self.position, self.end

    def peek(self, offset: int, width: int) -> int:
        """The `width` bits that start `offset` bits past the cursor, which stays."""
        if offset < 0:
            raise damaged("a field lies outside it")
        return BitReader(self.data, self.position + offset, self.end).read(width)

    def read(self, width: int) -> int:
        start = self.position
        self.position = stop = start + width
        if not start <= stop <= self.end:
            raise damaged("a field lies outside it")
        chunk = int.from_bytes(self.data[start >> 3 : (stop + 7) >> 3])
        return chunk >> (-stop & 7) & ((1 << width) - 1)

    def take(self, width: int) -> "BitReader":
        """Step over the next `width` bits, and return a reader of just those."""
        start = self.position
        if not 0 <= width <= self.end - start:
            raise damaged("a field lies outside it")
        self.position += width
        return BitReader(self.data, start, start + width)

    def gamma(self) -> int:
        start = self.position
        window = min(self.end - start, MAX_CODED_BITS)
        ahead = self.read(window)
        if not ahead:
            raise damaged("a number in it has no end")
        width = 2 * (window - ahead.bit_length()) + 1
        if width <= window:
            self.position = start + width
            return (ahead >> (window - width)) - 1
        self.position = start
        return self.read(width) - 1

    def delta(self) -> int:
        tail = self.gamma()
        if tail >= MAX_CODED_BITS:
            raise damaged("a number in it is too large")
        return (self.read(tail) | 1 << tail) - 1

    def finish(self) -> None:
        """Check that every bit was read."""
        if self.position != self.end:
            raise damaged("it is longer than its fields")
