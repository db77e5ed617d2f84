"""Every index means what it means in NumPy, and is refused where NumPy refuses it."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import apspstore
from apspstore.base import memory
from tests.graphs import dense, weighted
from tests.store.support import VIEWS, assert_same, viewed

SMALL = [
    nx.empty_graph(0),
    nx.empty_graph(1),
    weighted(nx.gnm_random_graph(7, 7, seed=2), range(1, 99)),
    weighted(nx.gnm_random_graph(6, 11, seed=1, directed=True), range(1, 99)),
]


@pytest.fixture(scope="module")
def small(build):
    return [(build(graph), dense(graph)) for graph in SMALL]


def keys(n):
    """Keys of every form, most of them valid."""
    position = st.integers(-n, n - 1) if n else st.just(0)
    near = st.integers(-n - 2, n + 1)
    bound = st.none() | near | st.sampled_from([-(10**30), 10**30])
    shapes = st.sampled_from([(), (0,), (1,), (3,), (3, 1), (1, 3), (2, 3), (2, 1, 1), (0, 1)])
    arrays = hnp.arrays(st.sampled_from(["i8", "i1", ">i4"]), shapes, elements=position)
    part = st.one_of(
        position,
        near,
        position.map(np.int16),
        st.builds(slice, bound, bound, st.none() | near.filter(bool)),
        arrays,
        arrays.map(np.ndarray.tolist),
        hnp.arrays("i8", shapes, elements=near),
        hnp.arrays("u8", shapes, elements=st.integers(0, n)),
        hnp.arrays(bool, st.sampled_from([(n,), (n,), (n, n), (n + 1,), (), (0,), (n, 1)])),
        st.sampled_from([None, Ellipsis, None, Ellipsis, True, False]),
    )
    return part | st.tuples(part, part) | st.lists(part, max_size=4).map(tuple)


def check(array, matrix, key):
    try:
        # Before 2.3, NumPy only warns of some indices that are out of bounds.
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            expected = matrix[key]
    except IndexError:
        with pytest.raises(apspstore.PositionError):
            array[key]
    except DeprecationWarning:
        with (
            warnings.catch_warnings(action="error", category=DeprecationWarning),
            pytest.raises((apspstore.PositionError, DeprecationWarning)),
        ):
            array[key]
    else:
        assert_same(array[key], expected)


@pytest.mark.parametrize("which", range(len(SMALL)))
@settings(max_examples=300)
@given(data=st.data())
def test_any_key(small, which, data):
    store, matrix = small[which]
    key = data.draw(keys(len(matrix)))
    for view in VIEWS:
        check(*viewed(view, store, matrix), key)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", ["patchwork", "uphill", "sparse arcs"])
def test_each_way_of_decoding(family, name, view):
    """Lines, blocks and pairs are chosen by the selection's shape."""
    array, matrix = viewed(view, *family(name))
    n, rng = len(matrix), np.random.default_rng(0)
    for height in (1, 3, 40, 200, 2 * n):
        for width in (1, 3, 40, 200, n):
            rows, columns = rng.integers(-n, n, height), rng.integers(-n, n, width)
            expected = matrix[np.ix_(rows, columns)]
            assert_same(array[np.ix_(rows, columns)], expected)
            assert_same(array.block(rows, columns), expected)
            assert_same(array[rows[None], columns[:, None]], expected.T)
    for key in np.s_[5, -5, :, ::-1, 3:90, ..., (..., 7), :, ::-3]:
        check(array, matrix, key)
        check(array, matrix, (slice(9, 200, 2), key))
    assert_same(np.array(list(array)), matrix)


@pytest.mark.parametrize("kind", np.typecodes["AllInteger"])
def test_fast_paths_equal_the_general_path(small, kind):
    for store, matrix in small:
        n = len(matrix)
        for u in np.arange(-n - 1, n + 1).astype(kind).clip(max=n):
            for key in (u, (u, u), (u, 0), (-1, u)):
                check(store, matrix, key)
                check(store.T, matrix.T, key)


def test_indices_in_other_containers(small):
    store, matrix = small[3]
    frozen = np.array([4, 0, -1])
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + frozen.tobytes(), np.int64, offset=1)
    strided = np.arange(6)[::-2]
    for index in (frozen, unaligned, strided, pd.Series([1, 2, 5]), range(3), (1, 1, 2)):
        for key in ((index, frozen), (index,), (2, index), (slice(None), index)):
            check(store, matrix, key)
    check(store, matrix, (np.asfortranarray([[0, 1], [2, 3]]), np.array([[5, 4], [3, 1]])))


@pytest.mark.parametrize(
    "key",
    [
        1.0,
        "a",
        (0, 1.0),
        [0.5],
        np.array([]),
        [[0], [1, 2]],
        {0},
        10**30,
        (0, -(10**30)),
        [10**30],
        np.uint64(2**64 - 1),
        (0, np.uint64(2**64 - 1)),
        (np.array([2**64 - 1], "u8"), [0]),
        slice(0, 3, 0),
        slice(0.5, 3),
        (0, 0, 0),
        ([0, 1], [0, 1, 2]),
    ],
    ids=repr,
)
def test_refused_keys(small, key):
    with pytest.raises(apspstore.PositionError):
        small[2][0][key]


@pytest.mark.parametrize("view", VIEWS)
def test_out_is_filled_and_returned(small, view):
    array, matrix = viewed(view, *small[3])
    us, vs = np.array([[0, 5], [-1, 2]]), np.array([3, 1])
    for read, expected in [
        (lambda out: array.pairs(us, vs, out=out), matrix[us, vs]),
        (lambda out: array.row(2, out=out), matrix[2]),
        (lambda out: array.row(-2, out=out), matrix[-2]),
        (lambda out: array.block(vs, slice(1, 4), out=out), matrix[vs, 1:4]),
    ]:
        out = np.full(expected.shape, 77, expected.dtype)
        assert read(out) is out
        assert_same(out, expected)
        frozen = out.copy()
        frozen.flags.writeable = False
        strided = np.repeat(out, 2, axis=-1)[..., ::2]
        for unfit in (out[:1], np.empty(out.shape, "i2"), frozen, strided, out.tolist()):
            with pytest.raises(apspstore.InputError, match="out must be"):
                read(unfit)


def test_methods_check_positions(small):
    store = small[2][0]
    for read in (
        lambda: store.row(7),
        lambda: store.row([1, 2]),
        lambda: store.row(True),
        lambda: store.pairs([0, 7], [0, 1]),
        lambda: store.block([0], [-8]),
        lambda: store.block(None, [0]),
    ):
        with pytest.raises(apspstore.PositionError):
            read()


def test_asarray(small):
    for store, matrix in small:
        assert_same(np.asarray(store), matrix)
        assert_same(np.array(store.T, "f4"), matrix.T.astype("f4"))
        assert_same(np.asarray(store, complex), matrix.astype(complex))
        assert (store.shape, store.size, store.ndim) == (matrix.shape, matrix.size, 2)
        with pytest.raises(ValueError, match="without a copy"):
            np.asarray(store, copy=False)


def test_what_cannot_fit_is_refused_with_its_size(build, monkeypatch):
    store = build(nx.empty_graph(20_000))
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(apspstore.TooLargeError, match=r"20,000 x 20,000 float64 takes 3\.2 GB"):
        np.asarray(store)
    everyone = np.arange(20_000)
    for read in (
        lambda: store[None],
        lambda: store[True],
        lambda: store[everyone, everyone[:, None]],
        lambda: store < 3,
    ):
        with pytest.raises(apspstore.TooLargeError):
            read()


def test_assignment_is_refused(small):
    store = small[2][0]
    for array in (store, store.T):
        with pytest.raises(apspstore.InputTypeError, match="read-only"):
            array[0, 1] = 2
