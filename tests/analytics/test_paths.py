import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import apspstore
from tests.graphs import dense, graphs, grid, weighted


def check_paths(graph, store, distances, pairs):
    for u, v in pairs:
        if distances[u, v] == np.inf:
            with pytest.raises(apspstore.InputError, match=f"no path from .* {u} to {v}$"):
                store.path(u, v)
            continue
        path = store.path(u, v)
        assert (path[0], path[-1], len(set(path))) == (u, v, len(path))
        assert nx.is_path(graph, path)
        length = nx.path_weight(graph, path, "weight") if nx.is_weighted(graph) else len(path) - 1
        assert length == distances[u, v]


@given(graphs(most=12), st.sampled_from([0, 0, 1, 30]))
def test_every_path_is_a_shortest_one(build, graph, additive):
    store = build(graph, keep_edges=True, additive=additive)
    check_paths(graph, store, dense(graph), itertools.product(graph, graph))


def test_paths_in_larger_graphs(case):
    check_paths(*case, np.random.default_rng(0).integers(len(case.dense), size=(40, 2)).tolist())


def test_an_approximate_store_gives_true_shortest_paths(build):
    graph = weighted(grid(25, 25), [0, 1, 2, 5])
    store, distances = build(graph, keep_edges=True, additive=6), dense(graph)
    assert (np.asarray(store) > distances).any()
    check_paths(graph, store, distances, itertools.product(range(0, 625, 89), repeat=2))


def test_zero_weight_cycles_are_crossed_by_the_fewest_edges(build):
    store = build(weighted(nx.cycle_graph(9), [0]), keep_edges=True)
    assert store.path(1, -2) == [1, 0, 8, 7]
    assert store.path(4, 4) == [4]


def test_decimal_lengths_add_up_exactly(build):
    graph = weighted(nx.path_graph(4), [0.1])
    graph.add_edge(0, 3, weight=0.31)
    assert build(graph, keep_edges=True).path(0, 3) == [0, 1, 2, 3]


def test_a_store_without_edges_says_what_to_do(build):
    with pytest.raises(apspstore.InputError, match="keep_edges=True"):
        build(nx.path_graph(3)).path(0, 2)


@pytest.mark.parametrize("node", [3, -4, [0, 1], 1.0, None])
def test_the_ends_are_single_positions(build, node):
    with pytest.raises(apspstore.PositionError):
        build(nx.path_graph(3), keep_edges=True).path(0, node)


def test_edges_that_contradict_the_distances_are_damage(build):
    store = build(nx.cycle_graph(7), keep_edges=True)
    file = store._opened()[0]
    edges = file.description.edges
    file.description = dataclasses.replace(
        file.description, edges=edges._replace(ticks=edges.ticks * 2)
    )
    with pytest.raises(apspstore.DamagedError, match="edges do not give its distances"):
        store.path(0, 3)
