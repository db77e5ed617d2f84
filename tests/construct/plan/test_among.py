"""A store among some nodes has their distances through the whole graph."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import apspstore
from apspstore import labels
from tests.construct.search.test_distances import check_every_reading
from tests.graphs import dense, graphs, grid, weighted
from tests.nesting import NESTED, nesting


@given(graphs(), st.randoms())
def test_small_multigraphs(build, graph, random):
    among = random.sample(sorted(graph), random.randint(0, len(graph)))
    store = build(graph, among=iter(among))
    assert store.nodes.tolist() == among
    check_every_reading(store, dense(graph)[np.ix_(among, among)])
    store.verify(graph)


@pytest.mark.parametrize("family", NESTED)
def test_regions_of_cells(build, family):
    graph = NESTED[family]()
    among = np.random.default_rng(0).permutation(len(graph))[: len(graph) // 2]
    with nesting():
        check_every_reading(build(graph, among=among), dense(graph)[np.ix_(among, among)])


def test_the_size_follows_the_chosen_nodes(build):
    graph = weighted(grid(60, 60), range(1, 99))
    assert build(graph, among=range(0, 3600, 60)).nbytes < build(graph).nbytes / 20


def test_labels_are_right_or_refused(build):
    graph, among = nx.balanced_tree(2, 4), [30, 15, 22, 0]
    store = build(graph, among=among)
    view = store.labels("auto")
    found = [[labels.distance(view.scheme, view[u], view[v]) for v in range(4)] for u in range(4)]
    assert_array_equal(found, dense(graph)[np.ix_(among, among)])
    with pytest.raises(apspstore.InputError, match="made with among"):
        store.labels("tree")


@pytest.mark.parametrize(
    ("among", "error", "message"),
    [
        (["a", "z"], apspstore.UnknownNodeError, "among has 'z', and no node .* like 'a'"),
        ([["a"]], apspstore.UnknownNodeError, r"among has \['a'\]"),
        (["a", "b", "a"], apspstore.InputError, "among has 'a' twice"),
        ("ab", apspstore.InputTypeError, "a list of node names"),
        ({"a", "b"}, apspstore.InputTypeError, "in the order of the positions"),
        (2, apspstore.InputTypeError, "a list of node names"),
    ],
)
def test_bad_names(build, among, error, message):
    with pytest.raises(error, match=message):
        build(nx.path_graph("abc"), among=among)


def test_what_needs_every_node_says_so(build):
    graph = nx.path_graph("abc")
    with pytest.raises(apspstore.InputError, match="among leaves out"):
        build(graph, among=["a", "c"], keep_edges=True)
    store = build(graph, among=["a", "c"])
    with pytest.raises(apspstore.InputError, match="built among some only"):
        store.path(0, 1)
    with pytest.raises(apspstore.InputError, match="the store has 2 and the graph 1"):
        store.verify(nx.path_graph("acb"))
