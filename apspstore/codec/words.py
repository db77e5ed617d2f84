"""Mixed-radix digits packed as binary fractions, so that reading one takes no division.

Digits fill a word while the product M of their radices is at most 2**56. The word takes
b = ceil(log2 M) bits, so at most one bit is lost to it. With V the digits as one number, first
digit most significant, the word holds

    x = ceil(V * 2**b / M)          x / 2**b = 0.d0 d1 d2 ... in the mixed radix

Multiplying that fraction by the radices before digit j and dropping the whole part leaves
0.dj ..., and multiplying by its own radix brings dj above the point. In 64-bit arithmetic the
first product also shifts out whatever bits follow the word, so no mask is needed:

    dj = multiply_high(load(word) * (product of earlier radices << (64 - b)), radix[j])

Whatever the bits are, the result is below the radix. That keeps pattern numbers in range.
"""

from typing import Any

import numpy as np

from apspstore.base.jit import brief_kernel, inlined, kernel
from apspstore.codec.machine import load_word, multiply_high, signed
from apspstore.codec.tables import WORD_BITS


@inlined
def read_digit(data: int, bit: int, multiplier: int, radix: int) -> int:
    """A digit of the word that starts `bit` bits after the address `data`."""
    return multiply_high((load_word(data + (bit >> 3)) >> (bit & 7)) * multiplier, radix)


@inlined
def next_word(radices: Any, start: int) -> tuple[int, int, int]:
    """The word that begins with digit `start`: its end, its product of radices, and its bits."""
    end, product = start + 1, radices[start]
    while end < len(radices) and radices[end] <= (1 << WORD_BITS) // product:
        product *= radices[end]
        end += 1
    bits = 0
    while (1 << bits) < product:
        bits += 1
    return end, product, bits


@brief_kernel
def lay_out(radices: Any, offsets: Any, multipliers: Any) -> int:
    """Find what `read_digit` needs for each digit, and return the bits that all take."""
    start = total = signed(0)  # a literal would compile `next_word` twice
    while start < len(radices):
        end, _, bits = next_word(radices, start)
        multiplier = 1 << (64 - bits) if bits else 0
        for digit in range(start, end):
            offsets[digit] = total
            multipliers[digit] = multiplier
            multiplier *= radices[digit]
        start = end
        total += bits
    return total


@kernel
def to_fractions(numbers: Any, product: int, bits: int) -> None:
    """Replace each V by ceil(V * 2**bits / product), with no 128-bit division."""
    scale = (1 << bits) / product
    for i in range(len(numbers)):
        estimate = np.int64(numbers[i] * scale)
        # Both terms wrap around, but their true difference is small and so survives.
        excess = estimate * product - (numbers[i] << bits)
        numbers[i] = estimate - excess // product


@kernel
def write_words(out: Any, words: Any, which: Any, first_bit: int, stride: int) -> None:
    """Put `words[which[i]]` at bit `first_bit + i * stride` of `out`, which is int64 and zero."""
    for i in range(len(which)):
        put_word(out, first_bit + i * stride, words[which[i]])


@inlined
def put_word(out: Any, bit: int, word: int) -> None:
    place, shift = np.uint64(bit >> 6), bit & 63
    out[place] |= word << shift
    out[place + np.uint64(1)] |= (word >> 1) >> (63 - shift)
