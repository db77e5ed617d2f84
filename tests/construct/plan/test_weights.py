"""Real weights: which grid they get, and that `max_error` bounds what it costs."""

import itertools
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from apspstore import InputError, InputTypeError, InputWarning
from tests.graphs import dense, graphs, grid, patchwork, streets, weighted

RANDOM = np.random.default_rng(0).uniform(0.01, 1, 5000)


def chain(*weights, closed=False):
    graph = (nx.cycle_graph if closed else nx.path_graph)(len(weights) + (not closed))
    for u, weight in enumerate(weights):
        graph[u][(u + 1) % len(graph)]["weight"] = weight
    return graph


def exact(graph):
    """The distances as fractions, with each weight as the decimal that it prints as."""
    rows = dict(nx.all_pairs_dijkstra_path_length(graph, weight=_as_fraction(graph)))
    return [[rows[u].get(v, math.inf) for v in sorted(graph)] for u in sorted(graph)]


def _as_fraction(graph):
    def weight(u, v, data):
        edges = data.values() if graph.is_multigraph() else [data]
        return min(Fraction(str(edge["weight"])) for edge in edges)

    return weight


def check_max_error(store, graph):
    """No value is further off than `max_error`, or else it is the float nearest to the truth."""
    for value, true in zip(store[:, :].flat, itertools.chain(*exact(graph)), strict=True):
        assert value == float(true) or abs(Fraction(value) - true) <= store.max_error
    if not graph.is_directed():
        assert_array_equal(store[:, :], store[:, :].T)


def build_noting_warnings(build, graph, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        return build(graph, **options), bool(caught)


# Exact


@pytest.mark.parametrize("kind", [float, np.float32, Decimal, str])
def test_a_tenth_and_two_tenths_are_three_tenths(build, kind):
    store = build(chain(kind("0.1"), kind("0.2")))
    assert (store[0, 2], store.resolution, store.max_error) == (0.3, 0.1, 0)


@settings(max_examples=40)
@given(st.integers(-22, 22), st.data())
def test_short_decimals_are_exact(build, exponent, data):
    weights = st.integers(0, 10**7).map(lambda digits: float(f"{digits}e{exponent}"))
    graph = data.draw(graphs(weights=weights, most=12))
    store = build(graph)
    assert store.max_error == 0
    check_max_error(store, graph)


def test_whole_floats_make_the_store_that_integers_do(build):
    stores = [build(weighted(grid(9, 9), kind([10, 20, 70]))) for kind in (np.int64, np.float64)]
    assert [store.resolution for store in stores] == [1, 1]
    assert_array_equal(*stores)


@pytest.mark.parametrize(
    "graph",
    [
        chain(2**52, 2**52 - 1),
        chain(*[2**50 + 1] * 7, closed=True),
        chain(3 * 10**18, 10**17, 10**18, closed=True),
        nx.star_graph(0),
    ],
    ids=["just below 2**53", "a ring", "round numbers past 2**53", "no edge"],
)
def test_large_integers_are_exact_while_they_fit(build, graph):
    store = build(graph)
    assert store.max_error == 0
    check_max_error(store, graph)


def test_it_is_the_distances_that_must_fit_and_not_the_sum_of_the_weights(build):
    graph = weighted(nx.wheel_graph(300), [2**50 + 1, 2**50 + 2])
    assert_array_equal(build(graph), dense(graph))


@pytest.mark.parametrize("huge", [1e18, 2**63 - 1, math.pi * 1e200, np.finfo(float).max])
@pytest.mark.parametrize("directed", [False, True])
def test_a_huge_edge_on_no_shortest_path_changes_nothing(build, huge, directed):
    graph = weighted(grid(6, 6), [1, 2, 7] if isinstance(huge, int) else [0.1, 0.25, 7.0])
    graph = graph.to_directed() if directed else graph
    plain = build(graph)
    graph.add_weighted_edges_from([(0, 35, huge), (3, 20, huge)])
    store = build(graph)
    assert (store.resolution, store.max_error) == (plain.resolution, 0)
    assert_array_equal(store, plain)


# Rounded


@pytest.mark.parametrize("scale", [1e-280, 1e-30, 1, 1e12, 1e30, 1e280])
@pytest.mark.parametrize("family", [patchwork, lambda: streets(18)], ids=["patchwork", "streets"])
def test_other_floats_keep_seven_digits(build, family, scale):
    graph = weighted(family(), RANDOM * scale)
    store, expected = build(graph), dense(graph)
    assert_allclose(store, expected, rtol=1e-7)
    assert_allclose(store, expected, rtol=0, atol=store.max_error)
    assert 0 < store.max_error <= 1e-5 * scale
    assert store.resolution >= 1e-10 * scale  # and no more of them than that takes


MAGNITUDES = st.sampled_from(
    [
        st.floats(0, 1),
        st.floats(1e-3, 1e3),
        st.floats(0, 1e290),
        st.floats(1e15, 1e17),
        st.floats(1e-31, 1e-29),
        st.integers(0, 2**63 - 1),
        st.integers(2**51, 2**53 + 9),
        st.integers(1, 9).map(lambda digit: float(f"{digit}e-30")),
        st.integers(10**15, 10**16).map(lambda tens: 10 * tens),
    ]
)


@settings(max_examples=100)
@given(MAGNITUDES.flatmap(lambda weights: graphs(weights=weights, most=8)))
def test_max_error_is_a_bound_and_only_a_warning_excuses_lost_digits(build, graph):
    store, warned = build_noting_warnings(build, graph)
    check_max_error(store, graph)
    if not warned:
        assert_allclose(store, np.array(exact(graph), float), rtol=1e-7)


def test_too_wide_a_span_gets_the_finest_grid_and_a_warning(build):
    graph = chain(1e-13 / 3, 1000 / 3, 1000 / 7, 1000 / 9, closed=True)
    with pytest.warns(InputWarning, match="too many orders of magnitude") as caught:
        store = build(graph)
    assert caught[0].filename.endswith("conftest.py")  # the caller's, not the package's
    assert store.resolution <= 2e-13
    assert store.max_error < 1e-11
    check_max_error(store, graph)


@pytest.mark.parametrize(
    "weights", [(2**53, 1), (2**53 + 1,), (10**16 + 1, 10), (2**63 - 1, 2**63 - 1), (2**70, 3)]
)
def test_integers_past_what_a_float_holds_are_rounded_with_a_warning(build, weights):
    with pytest.warns(InputWarning, match=r"2\*\*53"):
        store = build(chain(*weights))
    assert 0 < store.max_error < 1e-14 * sum(weights)
    check_max_error(store, chain(*weights))


def test_distances_that_overflow_are_refused(build):
    with pytest.raises(InputError, match="scale them down"):
        build(chain(1e308, 1e308))


# resolution=


@settings(max_examples=40)
@given(
    graphs(weights=st.floats(0, 100) | st.integers(0, 100), most=10),
    st.sampled_from([1e-9, 0.01, 0.25, 1 / 3, 1, 7, 1e6, np.float32(0.1), Decimal("0.5")]),
)
def test_a_resolution_is_kept_and_its_error_is_bounded(build, graph, resolution):
    store = build(graph, resolution=resolution)
    assert store.resolution == pytest.approx(float(str(resolution)), rel=1e-15)
    assert store.max_error <= 0.51 * store.resolution * len(graph)
    check_max_error(store, graph)


def test_a_coarser_resolution_makes_a_smaller_file(build):
    graph = weighted(grid(22, 22), RANDOM)
    fine, middle, coarse = (build(graph, resolution=each).nbytes for each in (None, 1e-4, 1e-2))
    assert fine > middle > coarse


def test_a_resolution_that_divides_the_weights_is_exact(build):
    store = build(chain(0.25, 1.5), resolution=0.25)
    assert (store[0, 2], store.max_error) == (1.75, 0)


def test_too_fine_a_resolution_names_one_that_fits(build):
    with pytest.raises(InputError, match="the finest that fits is") as caught:
        build(chain(1e6, 1e6), resolution=1e-12)
    finest = float(str(caught.value).split()[-1])
    assert build(chain(1e6, 1e6), resolution=finest)[0, 2] == pytest.approx(2e6)


@pytest.mark.parametrize(
    ("resolution", "error"),
    [
        *((bad, InputError) for bad in (0, -1, math.nan, math.inf, 1e-320, 10**400)),
        *((bad, InputTypeError) for bad in ("0.1", True, [1], 1j)),
    ],
)
def test_a_bad_resolution_is_named(build, resolution, error):
    with pytest.raises(error, match="resolution must be"):
        build(chain(1, 2), resolution=resolution)


# Direction


@pytest.mark.parametrize("as_matrix", [False, True])
def test_arcs_that_are_all_symmetric_are_stored_as_a_half(build, as_matrix):
    graph = weighted(grid(20, 20), RANDOM)
    arcs = graph.to_directed()
    store = build(sparse.csr_array(nx.to_numpy_array(arcs)) if as_matrix else arcs, directed=True)
    assert not store.directed
    assert_array_equal(store, build(graph))
    arcs[0][1]["weight"] /= 2
    assert store.nbytes < 0.7 * build(arcs).nbytes


@pytest.mark.parametrize("additive", [0, 0.0001])
def test_sums_of_decimals_keep_the_grid_of_the_decimals(build, additive):
    lengths = [0.1 + 0.2, 100.1 + 200.2, 1234.567, 1.1 + 2.2]
    store = build([(i, i + 1, length) for i, length in enumerate(lengths)], additive=additive)
    assert store.resolution == 0.001
    assert store[0, 4] == 1538.467
    assert 0 < store.max_error < 1e-9
