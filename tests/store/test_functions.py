"""NumPy's functions give what they give for the dense matrix, and most never make it."""

import dask.array
import numpy as np
import pytest

import apspstore
from tests.graphs import dense, streets
from tests.store.support import assert_close, assert_same, tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ROWS = np.arange(3, 20)
VIEWS = {
    "store": (lambda store: store, lambda matrix: matrix),
    "subset": (lambda store: store.T.subset(ROWS, slice(None)), lambda matrix: matrix.T[ROWS]),
    "nan": (
        lambda store: store.astype("f4", unreachable=np.nan),
        lambda matrix: np.where(matrix < np.inf, matrix, np.nan).astype("f4"),
    ),
    "unsigned": (
        lambda store: store.astype("u2", unreachable=999),
        lambda matrix: np.minimum(matrix, 999).astype("u2"),
    ),
    "lazy": (
        lambda store: np.log(store.lazy.clip(0, 500) / 70 - 0.1),
        lambda matrix: np.log(matrix.clip(0, 500) / 70 - 0.1),
    ),
}
REDUCTIONS = [np.count_nonzero, np.any, np.all, np.average, np.std, np.var, np.median]
REDUCTIONS += [np.nanmin, np.nanmax, np.nansum, np.nanmean, np.nanstd, np.nanvar, np.nanmedian]
CALLS = [
    np.shape,
    np.diag,
    np.trace,
    np.nanargmin,
    np.nanargmax,
    lambda x: np.nanprod(x, axis=0, dtype=float),
    lambda x: np.diag(x, -2),
    lambda x: np.diagonal(x, 3, 1, 0),
    lambda x: np.trace(x, 1, dtype=float),
    lambda x: np.dot(x, np.ones(x.shape[1], "u2")),
    lambda x: np.dot(np.ones((2, len(x))), x),
    lambda x: np.matmul(x, np.ones(x.shape[1])),
    lambda x: np.take(x, 30),
    lambda x: np.take(x, [[1, -1], [70, 2]]),
    lambda x: np.take(x, [3, 1], axis=1),
    lambda x: np.take(x, [-3, 99], 0, mode="clip"),
    lambda x: np.take(x, [True, False], 0, mode="wrap"),
    lambda x: np.std(x, 0, ddof=1),
    lambda x: np.nanvar(x, ddof=1),
    lambda x: np.average(x, 0, np.arange(1, len(x) + 1)),
    lambda x: np.average(x, 1, np.ones(x.shape, "u1"), returned=True)[1],
    lambda x: np.average(x, weights=x),
    lambda x: np.quantile(x, 0.3),
    lambda x: np.nanquantile(x, [0, 1]),
    lambda x: np.nanpercentile(x, [10, 55.5], keepdims=True),
    lambda x: np.percentile(x, [10, 55.5], axis=0, keepdims=True),
    lambda x: np.array_equal(x, x),
    lambda x: np.array_equal(x, x, equal_nan=True),
    lambda x: np.array_equal(np.zeros(x.shape), x),
    lambda x: np.array_equal(x, [1, 2]),
    lambda x: np.allclose(x, x, equal_nan=True),
]


@pytest.fixture(scope="module")
def town(build):
    graph = streets(5, one_way=0.35)
    assert np.isinf(dense(graph)).any()
    return build(graph), dense(graph)


@pytest.mark.parametrize("name", VIEWS)
def test_without_a_dense_copy(town, monkeypatch, name):
    view, matrix = (make(each) for make, each in zip(VIEWS[name], town, strict=True))
    monkeypatch.setattr("apspstore.store.reading.dense", None)
    with tiles_of(11, 9):
        for call in CALLS:
            assert_close(call(view), call(matrix), atol=1e-12)
        for reduction in REDUCTIONS:
            for options in ({}, {"axis": 0}, {"axis": -1, "keepdims": True}, {"keepdims": True}):
                assert_close(reduction(view, **options), reduction(matrix, **options), 1e-12)


def test_other_functions_and_options_work_on_a_copy(town):
    store, matrix = town
    for call in (
        np.sort,
        np.transpose,
        lambda x: np.concatenate([x, x]),
        lambda x: np.where(x, x, 1),
        lambda x: np.clip(x, 0, 9),
        lambda x: np.dot(x, 2),
        lambda x: np.dot(x, dask.array.ones(len(x))).compute(),
        lambda x: np.std(x, where=matrix < np.inf),
        lambda x: np.quantile(x, 0.4, method="lower"),
        lambda x: np.where(dask.array.from_array(matrix < 9), x, 0).compute(),
    ):
        assert_same(call(store), call(matrix))


@pytest.mark.parametrize(
    ("call", "builtin"),
    [
        (lambda x: np.take(x, x.size), IndexError),
        (lambda x: np.quantile(x, 2), ValueError),
        (lambda x: np.median(x, axis=2), ValueError),
        (lambda x: np.average(x, 0, np.zeros(len(x))), ZeroDivisionError),
        (lambda x: np.nanargmin(x.lazy * np.nan), ValueError),
    ],
)
def test_errors_are_of_numpys_kinds(town, call, builtin):
    with pytest.raises(apspstore.Error) as caught:
        call(town[0])
    assert isinstance(caught.value, builtin)
