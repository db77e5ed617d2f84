"""What the compiler does in its own way must change no result."""

import gc

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from apspstore.base.compiler import Compiler

RECORD = np.dtype([("a", "u1"), ("b", "f8")])
compiled = numba.njit(pipeline_class=Compiler)


def arrays(n, like):
    for _ in range(3):  # so that the memory for the zeros is likely to be dirty
        dirt = np.full(n, -1, np.int64)
    written = np.empty((2, n), np.float32)
    written[:] = len(dirt)
    return (
        written,
        np.zeros(np.uint32(n), np.int64),
        np.zeros((n, np.int8(3)), like.dtype),
        np.zeros(n, RECORD),
        np.full((2, n, 2), 7, like.dtype),
        np.full(n, True, np.bool_),
        np.full(n, np.inf, np.float32),
        np.full(n, n, np.float64),
    )


@pytest.fixture(scope="module")
def allocating():
    return compiled(arrays)


@pytest.mark.parametrize("n", [0, 1, 1001])
def test_new_arrays_are_as_numpy_makes_them(allocating, n):
    like = np.zeros(1, np.int16)
    for ours, theirs in zip(allocating(n, like), arrays(n, like), strict=True):
        assert_array_equal(ours, theirs, strict=True)
        assert ours.flags.c_contiguous
    (code,) = allocating.inspect_llvm().values()
    assert "ol_np_" not in code  # as Numba names its own versions


def test_impossible_sizes_are_refused(allocating):
    with pytest.raises(ValueError, match="negative"):
        allocating(-1, np.zeros(1, np.int16))
    with pytest.raises(ValueError, match="too big"):
        allocating(2**62, np.zeros(1, np.int16))


def extremes(a, b):
    return min(a, b), max(a, b), min(a, 2), max(a, b, 3)


@pytest.mark.parametrize(
    "pair",
    [(1, 5), (np.uint64(2**63), np.uint64(1)), (np.int8(-3), 7), (2.5, np.nan), (np.nan, 2.5)],
)
def test_min_and_max_are_as_numba_has_them(pair):
    ours = compiled(extremes)
    assert_array_equal(ours(*pair), numba.njit(extremes)(*pair), strict=True)
    assert "ol_min" not in "".join(ours.inspect_llvm().values())


def test_other_ways_to_allocate_are_left_to_numba():
    made = compiled(lambda n: (np.zeros(n), np.full(n, 2, dtype=np.int8)))(2)
    assert [(each.dtype, each.tolist()) for each in made] == [("f8", [0, 0]), ("i1", [2, 2])]


@pytest.mark.parametrize("was_collecting", [True, False])
def test_the_collector_is_left_as_it_was(was_collecting):
    (gc.enable if was_collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            compiled(lambda number: number.no_such_field)(1)
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()
