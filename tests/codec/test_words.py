"""Mixed-radix words, against Python's own integers."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from apspstore.base.jit import kernel
from apspstore.codec.words import lay_out, read_digit, to_fractions

RADIX = st.one_of(st.integers(1, 5), st.integers(1, 2**20), st.integers(2**55, 2**56))


@kernel
def read(address, bit, multiplier, radix):
    return read_digit(address, bit, multiplier, radix)


@given(st.data(), st.one_of(RADIX, st.integers(1, 2**56)))
def test_a_fraction_is_the_exact_ceiling(data, product):
    bits = (product - 1).bit_length()
    numbers = [0, product - 1, *data.draw(st.lists(st.integers(0, product - 1)))]
    words = np.array(numbers)
    to_fractions(words, product, bits)
    assert words.tolist() == [-((-number << bits) // product) for number in numbers]


@given(st.data(), st.lists(RADIX, min_size=1, max_size=60), st.integers(0, 7))
def test_digits_read_back_whatever_follows_them(data, radices, first_bit):
    digits = [data.draw(st.sampled_from([0, radix // 2, radix - 1])) for radix in radices]
    packed, length, start = 0, first_bit, 0
    while start < len(radices):
        end = start + 1
        while end < len(radices) and math.prod(radices[start : end + 1]) <= 2**56:
            end += 1
        product, number = math.prod(radices[start:end]), 0
        for digit, radix in zip(digits[start:end], radices[start:end], strict=True):
            number = number * radix + digit
        bits = (product - 1).bit_length()
        packed |= -((-number << bits) // product) << length
        length, start = length + bits, end
    ones_after = (packed | -1 << length) % 2 ** (8 * (length // 8 + 9))
    content = np.frombuffer(ones_after.to_bytes(length // 8 + 9, "little"), np.uint8)

    offsets, multipliers = np.empty((2, len(radices)), np.int64)
    assert lay_out(np.array(radices), offsets, multipliers) == length - first_bit
    layout = zip(offsets + first_bit, multipliers, radices, strict=True)
    assert [read(content.ctypes.data, *digit) for digit in layout] == digits
