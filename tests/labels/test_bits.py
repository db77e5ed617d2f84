"""Bit strings, and runs of digits in them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apspstore.errors import InputError
from apspstore.labels.bits import BitReader, BitWriter, delta_bits, gamma_bits
from apspstore.labels.graphs.digits import read_digits, write_digits


def reader_of(writer):
    return BitReader(writer.to_bytes(), 0, writer.length)


@given(st.lists(st.integers(0, 2**100)))
def test_elias_codes_read_back_at_their_stated_length(values):
    out = BitWriter()
    for value in values:
        out.gamma(value)
        out.delta(value)
    assert out.length == sum(gamma_bits(value) + delta_bits(value) for value in values)
    reader = reader_of(out)
    assert [(reader.gamma(), reader.delta()) for _ in values] == [(v, v) for v in values]
    reader.finish()


@pytest.mark.parametrize("width", [0, 1, 7, 8, 9, 33, 64])
def test_an_array_is_its_values_one_after_another(width):
    values = [0, 2**width - 1, 2**width // 3]
    at_once, one_by_one = BitWriter(), BitWriter()
    at_once.array(np.array(values, np.uint64), width)
    for value in values:
        one_by_one.write(value, width)
    assert (at_once.value, at_once.length) == (one_by_one.value, 3 * width)


def test_a_value_must_fit_its_field():
    for value in 8, -1:
        with pytest.raises(OverflowError):
            BitWriter().write(value, 3)
        with pytest.raises(OverflowError):
            BitWriter().array([value], 3)


@pytest.mark.parametrize(
    "misread",
    [
        lambda reader: reader.read(11),
        lambda reader: reader.read(-1),
        lambda reader: reader.peek(-1, 1),
        lambda reader: reader.peek(8, 3),
        lambda reader: reader.take(11),
        lambda reader: reader.take(2).read(3),
        BitReader.gamma,
        BitReader.finish,
    ],
)
def test_a_reader_stays_within_its_bits(misread):
    with pytest.raises(InputError, match="damaged"):
        misread(BitReader(b"\xf0\x01\xff", 4, 14))


@pytest.mark.parametrize("radix", [2, 3, 21, 2**20, 2**32 + 1, 2**54 - 1])
@pytest.mark.parametrize("count", [0, 1, 40, 81, 5000])
def test_digits_waste_under_two_bits(radix, count):
    random = np.random.default_rng(count).integers(radix, size=count)
    for digits in random, np.full(count, radix - 1):
        out = BitWriter()
        write_digits(out, digits, radix)
        assert out.length < count * math.log2(radix) + 2
        np.testing.assert_array_equal(read_digits(reader_of(out), radix, count), digits)
