"""A formula on `store.lazy` gives what it gives on the dense matrix."""

import operator
import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal
from scipy import special

import apspstore
from apspstore.base import memory
from apspstore.base import threads as threading
from tests.graphs import dense, grid, patchwork, streets, weighted
from tests.store.support import assert_close, assert_same, tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

N = 16
# Each is exact or correctly rounded, so that no last bit depends on where a vector loop ends.
UNARY = [
    operator.neg,
    operator.abs,
    np.sqrt,
    np.isfinite,
    np.logical_not,
    lambda x: x.T,
    lambda x: x**2,
    lambda x: np.clip(x, 1, 6),
    lambda x: np.modf(x)[0],
    lambda x: np.nan_to_num(x, nan=2, posinf=50, neginf=-50),
    lambda x: np.multiply(x, 2, dtype="f8"),
    lambda x: x.astype("f4"),
    lambda x: x.astype(bool),
    lambda x: np.where(x < 90, np.where(x > 0, x, 0), 3).astype("u1"),
]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, operator.floordiv]
BINARY += [operator.le, operator.eq, operator.and_, np.minimum, np.fmax]
BINARY += [lambda a, b: np.where(a > 2, a, b), lambda a, b: np.where(b, 0.5, a)]
LINE = np.arange(N) % 5
OPERANDS = [2, 0.5, True, np.float32(3), np.array(4), LINE, LINE[:, None], (LINE / 2).tolist()]
OPERANDS += [LINE.astype("i1")[None], LINE > 1, np.add.outer(LINE, 2 * LINE)]

# A formula is a function of a list of matrices.
FORMULAS = st.recursive(
    st.integers(0, 2).map(operator.itemgetter),
    lambda inner: (
        st.builds(lambda f, a: lambda m: f(a(m)), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: lambda m: f(a(m), b(m)), st.sampled_from(BINARY), inner, inner)
        | st.builds(
            lambda f, a, x, order: lambda m: f(*[a(m), x][::order]),
            st.sampled_from(BINARY[:-2]),
            inner,
            st.sampled_from(OPERANDS),
            st.sampled_from([1, -1]),
        )
    ),
    max_leaves=5,
)
POSITIONS = st.lists(st.integers(-N, N - 1), min_size=1, max_size=20)


@pytest.fixture(scope="module")
def matrices(build):
    """Lazy and dense: an undirected store, a directed one with gaps, and a subset."""
    graphs = weighted(grid(4, 4), [0, 0.5, 2]), streets(4, one_way=0.4), patchwork()
    stores, plain, some = list(map(build, graphs)), list(map(dense, graphs)), np.arange(N) * 7
    stores[2], plain[2] = stores[2].subset(some), plain[2][np.ix_(some, some)]
    return [store.lazy for store in stores], plain


@settings(max_examples=200)
@given(FORMULAS, st.none() | st.tuples(POSITIONS, POSITIONS), st.data())
def test_random_formulas(matrices, formula, sides, data):
    try:
        expected = formula(matrices[1])
    except TypeError:
        with pytest.raises(TypeError):
            formula(matrices[0])
        return
    view = formula(matrices[0])
    if sides:
        view, expected = view.subset(*sides), expected[np.ix_(*sides)]
    assert (view.shape, view.dtype) == (expected.shape, expected.dtype)
    key = data.draw(
        arrays.basic_indices(view.shape, allow_newaxis=True)
        | arrays.integer_array_indices(view.shape)
    )
    axis = data.draw(st.sampled_from([None, 0, 1]))
    with tiles_of(7, 5):
        assert_same(np.asarray(view), expected)
        assert_same(view[key], expected[key])
        for exact in (np.min, np.max, np.argmin, np.argmax, np.any, np.all, np.count_nonzero):
            assert_same(exact(view, axis=axis), exact(expected, axis=axis))
        if expected.dtype != "f2":  # NumPy's own sums of those overflow
            largest = float(np.abs(expected[np.isfinite(expected)], dtype=float).max(initial=0))
            atol = largest * (1e-4 if expected.dtype == "f4" else 1e-12)
            for rounded in (np.sum, np.mean, np.std):
                assert_close(rounded(view, axis=axis), rounded(expected, axis=axis), atol)
            x = (np.arange(view.shape[1]) % 3).astype(data.draw(st.sampled_from("?ifd")))
            assert_close(view @ x, expected @ x, 100 * atol)
            assert_close(x @ view.T, x @ expected.T, 100 * atol)


def accessibility(d, weights):
    return np.where(d <= 90, np.exp(-((d / 30) ** 2)), 0) @ weights


@pytest.mark.parametrize("name", ["weighted", "uphill"])
def test_no_bit_depends_on_the_threads(family, small_tiles, monkeypatch, name):
    store, matrix = family(name)
    weights, results = np.random.default_rng(0).random(len(store)), []
    for threads in (1, 2, 5):
        monkeypatch.setattr(threading, "thread_count", lambda threads=threads: threads)
        sums = np.exp(-store.lazy / 7).sum(0)
        results.append([accessibility(store.lazy, weights), sums, store.harmonic()])
    assert_array_equal(results[1:], [results[0]] * 2)
    assert_close(results[0][0], accessibility(matrix, weights))


def test_memory_is_bounded(build, two_threads):
    d = build(grid(70, 70)).lazy
    accessibility(d.subset([0, 1], slice(None)), np.ones(len(d))), d.subset([0, 1]).max()
    tracemalloc.start()
    try:
        accessibility(d, np.ones(len(d))), (d * d.T).argmax(0), d[d < 2], np.median(-d)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < d.size * 8 / 6


def test_other_ways_to_write_a_formula(matrices):
    for formula in (
        lambda d: special.expit(-d) + d.clip(max=4).round(1),
        lambda d: np.round(np.astype(np.transpose(d), "f4") / 3, 1),
        lambda d: np.isclose(d, d.T, atol=9) & ~np.isposinf(d),
        lambda d: divmod(d, 7)[1],
        lambda d: (2j * d.clip(0, 9) + 1).std(0),
        lambda d: (d < 50) @ (d < 30),
        lambda d: d[d < 30],
        lambda d: np.argwhere(d < 30),
        lambda d: np.ptp(d.clip(0, 99), axis=0),
    ):
        found, expected = formula(matrices[0][1]), formula(matrices[1][1])
        assert_close(np.asarray(found), expected)


def test_a_view_never_changes(matrices):
    (d, *_), (matrix, *_) = matrices
    weights, total = np.ones(N), d
    total *= weights
    weights[:] = 5
    for _ in range(1500):  # deeper than Python recurses, and shared at every level
        total = np.maximum(total, total)
    assert_same(total.T.sum(0), matrix.sum(1))
    assert_same(pickle.loads(pickle.dumps(np.exp(d.T) * LINE))[2], (np.exp(matrix.T) * LINE)[2])
    assert_same(np.nan_to_num(d, copy=False)[:], matrix)


def test_one_lazy_operand_defers(family):
    store, matrix = family("uphill")
    for view in (
        store - store.T.lazy,
        store.lazy - store.T,
        np.where(store.lazy, store - store.T, 0),
    ):
        assert repr(view).startswith("<lazy float64 view of <Store")
    assert_same((store - store.T.lazy)[:], matrix - matrix.T)
    assert_same(store[store.lazy < 9], matrix[matrix < 9])
    assert_same(
        (2 * store.lazy).astype("i4", unreachable=-1)[3],
        np.nan_to_num(2 * matrix[3], posinf=-1).astype("i4"),
    )


@pytest.mark.filterwarnings("error")
def test_errstate_holds_where_a_view_is_made_and_where_it_is_read(family, small_tiles, two_threads):
    d = family("weighted")[0].lazy
    with np.errstate(divide="ignore"):
        quiet = 1 / d
    assert quiet.max() == np.inf
    loud = 1 / d
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        loud.max()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: np.sort(d), "np.asarray"),
        (lambda d: np.concatenate([np.ones(d.shape), d]), "np.asarray"),
        (lambda d: np.add.accumulate(d), "np.asarray"),
        (lambda d: np.clip(d, 0, 1, np.empty(d.shape)), "np.asarray"),
        (lambda d: np.std(d, where=True), "np.asarray"),
        (lambda d: np.exp(d, out=np.empty(d.shape)), "takes no out="),
        (lambda d: d + np.ones(N + 1), "does not broadcast"),
        (lambda d: d + np.ones((2, N, N)), "does not broadcast"),
        (lambda d: d + d.subset([0]), "cannot be combined"),
        (lambda d: d * np.ma.masked_equal(LINE, 0), "plain array"),
        (lambda d: d.astype("no type"), "not a NumPy type"),
        (lambda d: d[d], "must be a mask"),
        (lambda d: (d + 1)[[0], [N]], "out of bounds"),
        (lambda d: (d + 1).jit, "compiled lookups"),
        (lambda d: operator.setitem(d, d > 1, 0), "np.where"),
    ],
)
def test_refusals(matrices, call, words):
    with pytest.raises(apspstore.Error, match=words):
        call(matrices[0][0])


def test_an_eager_ufunc_that_is_too_large_points_to_lazy(build, monkeypatch):
    store = build([(0, 1)], nodelist=range(20_000))
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    for call in (np.exp, lambda x: np.sqrt(x, dtype="f4")):
        with pytest.raises(apspstore.TooLargeError, match=r"3\.2 GB.*store\.lazy"):
            call(store)


def test_blocks_and_export(matrices, tmp_path):
    for d, matrix in zip(*matrices, strict=True):
        view, expected = (d < 3).subset([5, 2, 2], slice(1, None)), (matrix < 3)[[5, 2, 2], 1:]
        assert_same(np.concatenate([block for _, block in view.blocks(2)]), expected)
        apspstore.export(view, tmp_path / "d.h5", overwrite=True)
        with h5py.File(tmp_path / "d.h5") as file:
            assert_same(file["distances"][()], expected)
            assert len(file["names"]) == 3
    with tiles_of(7, 5):
        apspstore.export(np.sqrt(d), tmp_path / "d.npy", condensed=True)
    assert_same(np.load(tmp_path / "d.npy"), np.sqrt(matrix)[np.triu_indices(N, 1)])
    with pytest.raises(apspstore.InputError, match="need not be one"):
        apspstore.export(d * LINE, tmp_path / "other.npy", condensed=True)
