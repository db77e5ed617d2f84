"""`astype` never wraps or truncates."""

import numpy as np
import pytest

import apspstore
from tests.store.support import assert_same


@pytest.fixture(scope="module")
def apart(build):
    """A store in which 0 and 1 are a given distance apart, and neither reaches 2."""
    return lambda distance: build(np.array([[0, 1, distance]]), nodelist=range(3))


@pytest.mark.parametrize(
    ("distance", "dtype"),
    [(255, "u1"), (127, "i1"), (2**32 - 1, ">u4"), (2**52, "i8"), (2048, "f2"), (0.1, "f4")],
)
def test_a_distance_that_fits(apart, distance, dtype):
    assert_same(apart(distance).astype(dtype)[0, :2], np.array([0, distance], dtype))


@pytest.mark.parametrize(
    ("distance", "dtype"),
    [
        (256, "u1"),
        (128, "i1"),
        (1.5, "i8"),
        (1e19, "i8"),
        (2049, "f2"),
        (0.1, "f2"),
        (2**24 + 1, "f4"),
        (1e40, "f4"),
        (1e-60, "f4"),
    ],
)
def test_a_distance_that_does_not_fit(apart, distance, dtype):
    view = apart(distance).astype(dtype, unreachable=0)
    for read in (lambda: view[0, 1], lambda: view[1], view.max, view.sum):
        with pytest.raises(apspstore.InputError, match="does not fit"):
            read()
    assert view[2].tolist() == [0, 0, 0]


def test_unreachable(apart):
    store = apart(9)
    assert store.astype("u1", unreachable=255)[0].tolist() == [0, 9, 255]
    assert store.astype("u1", unreachable=255).astype("i4")[0].tolist() == [0, 9, 255]
    assert store.astype("i8", unreachable=2**63 - 1)[0].tolist() == [0, 9, 2**63 - 1]
    assert store.astype("f2")[0].tolist() == [0, 9, np.inf]
    with pytest.raises(apspstore.InputError, match="unreachable=255"):
        store.astype("u1")[0]
    with pytest.raises(apspstore.InputError, match="unreachable=255"):
        np.asarray(store, "u1")
    with pytest.raises(apspstore.InputError, match="also the value for unreachable"):
        store.astype("u1", unreachable=9)[0]


@pytest.mark.parametrize("value", [256, -1, 1.5, np.inf, np.nan, "9", [1], np.int64(300)], ids=repr)
def test_unreachable_must_be_of_the_type(apart, value):
    with pytest.raises(apspstore.InputError, match="not a value of uint8"):
        apart(9).astype("u1", unreachable=value)


@pytest.mark.parametrize("dtype", [bool, complex, str, "no such type"])
def test_types_that_are_not_distances(apart, dtype):
    with pytest.raises(apspstore.InputTypeError):
        apart(9).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "i8", ">u4", "f2", "f4", "f8"])
@pytest.mark.parametrize("unreachable", [None, 0, 9, 255])
def test_one_lookup_agrees_with_a_batch(build, dtype, unreachable):
    lengths = [0, 0.25, 0.1, 8.9999999, 9, 10, 254, 255, 256, 2049, 2**24 + 1]
    arcs = [(0, node, length) for node, length in enumerate(lengths, 1)]
    view = build(arcs, directed=True).T.astype(dtype, unreachable=unreachable)
    for u, v in [(0, 1), *((node, 0) for node in range(-1, len(view)))]:
        try:
            expected = view[[u], [v]][0]
        except apspstore.InputError:
            with pytest.raises(apspstore.InputError):
                view[u, v]
        else:
            assert_same(view[u, v], expected)
