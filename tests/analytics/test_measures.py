"""Eccentricity, diameter, closeness, harmonic centrality and the histogram."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import apspstore
from tests.graphs import dense, graphs, grid, weighted


def between_different_nodes(distances):
    return distances[np.isfinite(distances) & ~np.eye(len(distances), dtype=bool)]


@given(graphs(weights=st.sampled_from([0, 0.25, 1, 7.5])) | graphs(), st.booleans(), st.booleans())
def test_centralities_equal_those_of_networkx(build, graph, incoming, wf_improved):
    loc, some = build(graph).loc, list(graph)[::-2]
    if graph.is_directed() and not incoming:
        graph = graph.reverse()
    closeness = nx.closeness_centrality(graph, distance="weight", wf_improved=wf_improved)
    for measure, options, expected in [
        (loc.closeness, {"wf_improved": wf_improved}, closeness),
        (loc.harmonic, {}, nx.harmonic_centrality(graph, distance="weight")),
    ]:
        for nodes in [None, some]:
            wanted = {node: expected[node] for node in nodes or graph}
            found = measure(nodes, incoming=incoming, **options)
            assert found == pytest.approx(wanted, rel=1e-12, abs=0)


@given(graphs())
def test_eccentricity_equals_that_of_networkx_or_is_infinite(build, graph):
    store = build(graph)
    for node, found in enumerate(store.eccentricity()):
        try:
            expected = nx.eccentricity(graph, node, weight="weight")
        except nx.NetworkXError:
            expected = np.inf
        assert found == store.eccentricity(node) == expected
    assert store.diameter() == store.eccentricity().max()


def test_measures_over_many_tiles(case):
    store, reachable = case.store, np.isfinite(case.dense)
    finite = np.where(reachable, case.dense, 0)
    assert_array_equal(store.eccentricity(), case.dense.max(axis=1))
    assert_array_equal(store.eccentricity(reachable_only=True), finite.max(axis=1))
    assert_array_equal(store.eccentricity([5, 2], reachable_only=True), finite[[5, 2]].max(axis=1))
    assert store.diameter() == case.dense.max()
    assert store.diameter(reachable_only=True) == finite.max()
    inverse = np.divide(1, finite, out=np.zeros_like(finite), where=finite > 0)
    assert_allclose(store.harmonic(), inverse.sum(axis=0), rtol=1e-12)
    scores = store.closeness()
    for node in range(0, len(store), 97):
        assert scores[node] == pytest.approx(nx.closeness_centrality(case.graph, node, "weight"))


def test_measures_are_in_the_units_of_the_weights(build):
    graph = weighted(grid(4, 5), [2.5, 7.5, 10])
    store = build(graph, resolution=2.5)
    assert store.diameter() == nx.diameter(graph, weight="weight")
    assert store.loc.eccentricity() == nx.eccentricity(graph, weight="weight")
    assert store.loc.harmonic() == pytest.approx(nx.harmonic_centrality(graph, distance="weight"))


@pytest.mark.parametrize("name", ["eccentricity", "closeness", "harmonic"])
def test_nodes_select_as_an_index_would(build, name):
    measure = getattr(build(nx.lollipop_graph(4, 3)), name)
    for nodes in [3, -1, [], [6, 6, 0], np.array([[0, 1], [5, 4]]), slice(2, 5), np.arange(7) > 4]:
        assert_allclose(measure(nodes), measure()[nodes], rtol=1e-12, strict=True)
    assert isinstance(measure(3), float)
    with pytest.raises(apspstore.PositionError):
        measure([7])


@pytest.mark.parametrize("n", [0, 1, 3])
def test_graphs_without_edges(build, n):
    store = build(nx.empty_graph(n))
    assert store.closeness().tolist() == store.harmonic().tolist() == [0] * n
    assert store.eccentricity(reachable_only=True).tolist() == [0] * n
    assert store.diameter(reachable_only=True) == 0
    assert [each.tolist() for each in store.histogram()] == [[0], [0, 1]]
    assert [each.tolist() for each in store.histogram(2)] == [[0, 0], [0, 0.5, 1]]


def test_the_default_histogram_counts_every_pair_with_a_path(case):
    distances = between_different_nodes(case.dense)
    counts, edges = case.store.histogram()
    assert counts.sum() == len(distances)
    assert_array_equal(counts, np.histogram(distances, edges)[0])


def test_hops_have_a_bin_each(build):
    counts, edges = build(nx.path_graph(150)).histogram()
    assert counts.tolist() == [0, *range(298, 0, -2)]
    assert edges.tolist() == list(range(151))


def test_lengths_have_round_bins(build):
    counts, edges = build(weighted(nx.path_graph(3), [17.3])).histogram()
    assert edges.tolist() == [step / 2 for step in range(71)]
    assert {edges[slot]: counts[slot] for slot in np.flatnonzero(counts)} == {17: 4, 34.5: 2}


EDGES = st.lists(st.sampled_from([-np.inf, -1, 0, 0.1, 0.3, 1, 2, 50, np.inf]), min_size=2)


@given(graphs(weights=st.integers(0, 12)), st.integers(1, 30) | EDGES.map(sorted))
def test_the_histogram_equals_that_of_numpy(build, graph, bins):
    distances = between_different_nodes(dense(graph)) / 10
    for *_, data in graph.edges(data=True):
        data["weight"] /= 10
    expected = np.histogram(distances, bins, (0, distances.max(initial=0) or 1))
    for found, wanted in zip(build(graph).histogram(bins), expected, strict=True):
        assert_array_equal(found, wanted)


@pytest.mark.parametrize("bins", [0, True, 2.5, "auto", [], [1], [2, 1], [0, np.nan], [[0, 1]] * 2])
def test_bad_bins(build, bins):
    with pytest.raises(apspstore.InputError, match="bins must be"):
        build(nx.path_graph(3)).histogram(bins)


@pytest.mark.parametrize(
    "question", ["nearest", "eccentricity", "diameter", "closeness", "harmonic", "histogram"]
)
def test_no_question_holds_the_matrix(build, two_threads, question):
    getattr(build(grid(9, 9)), question)()  # compiling takes memory too
    store = build(grid(70, 70))
    tracemalloc.start()
    try:
        getattr(store, question)()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * store.size / 6


@pytest.mark.parametrize("huge", [10**13, np.int64(10**18), 10**400], ids=["1e13", "1e18", "1e400"])
def test_absurd_arguments_are_answered_or_refused(build, huge):
    store = build(nx.path_graph(3))
    assert len(store.within(0, huge)[0]) == 3
    assert len(list(store.blocks(huge))) == 1
    for call in (
        lambda: store.histogram(huge),
        lambda: store.histogram(range(huge)),
        lambda: store.histogram([huge, 0]),
        lambda: store.nearest(k=huge),
        lambda: store.nearest(range(huge)),
        lambda: store.closeness([huge]),
        lambda: store.pairs(range(huge), 0),
        lambda: store.loc[range(huge)],
        lambda: store.sum(axis=huge),
        lambda: store.astype("u1", unreachable=huge),
    ):
        with pytest.raises(apspstore.Error):
            call()
