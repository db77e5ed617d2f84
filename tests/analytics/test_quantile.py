"""Quantiles and the mean, over the pairs of different nodes that have a path."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

import apspstore
from apspstore.analytics import quantile
from tests.analytics.test_measures import between_different_nodes
from tests.graphs import dense, graphs


@given(graphs(), st.floats(0, 1) | st.lists(st.floats(0, 1)))
def test_small_graphs(build, graph, q):
    store, distances = build(graph), between_different_nodes(dense(graph))
    if len(distances):
        assert_array_equal(store.quantile(q), np.quantile(distances, q), strict=True)
        assert store.loc.mean_distance() == pytest.approx(distances.mean(), rel=1e-14)
    else:
        for call in (store.mean_distance, lambda: store.loc.quantile(q)):
            with pytest.raises(apspstore.InputError, match="no two different nodes"):
                call()


def test_many_tiles_and_many_quantiles(case):
    distances, shares = between_different_nodes(case.dense), np.linspace(0, 1, 101)
    assert_array_equal(case.store.quantile(shares), np.quantile(distances, shares))
    assert case.store.mean_distance() == pytest.approx(distances.mean(), rel=1e-12)


@given(arrays.arrays(st.sampled_from(["?", "i1", "i8", "u8", "f4", "f8"]), st.integers(1, 30)))
def test_keys_order_any_numbers(values):
    order = quantile.Order(lambda: [[(quantile.to_keys(values), 1)]])
    found = quantile.from_keys(order.at(np.arange(order.count)), values.dtype)
    assert_array_equal(found, np.sort(values[values == values]), strict=True)


@pytest.mark.parametrize("q", [-0.1, 50, np.nan, "0.5", None, [0.5, [1]], 10**400])
def test_bad_shares(build, q):
    with pytest.raises(apspstore.Error, match="q must be"):
        build(nx.path_graph(3)).quantile(q)
