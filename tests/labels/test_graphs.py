"""What is particular to the schemes for general graphs, and routing."""

import json
import math
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apspstore.errors import InputError, InputTypeError
from apspstore.labels import distance, next_hop
from apspstore.labels.graphs.heavy_path import Shape
from apspstore.labels.graphs.micro_trees import body_bound, growing
from tests.graphs import dense
from tests.labels import tree_families as trees

N = 10_000
LOG_N = math.log2(N)


def decoded(view):
    labels = list(view)
    return np.array([[distance(view.scheme, a, b) for b in labels] for a in labels])


@pytest.mark.parametrize(
    "case",
    json.loads(Path(__file__).with_name("released.json").read_text()),
    ids=lambda case: case["scheme"],
)
def test_labels_written_by_the_first_release_still_decode(case):
    labels = [bytes.fromhex(label) for label in case["labels"]]
    answers = [distance(case["scheme"], a, b) for a in labels for b in labels]
    assert answers == [float(answer) for answer in case["distances"].split()]


# Lengths


@pytest.fixture(scope="module")
def long_path(build):
    """A path has the most micro trees and the largest dominating sets."""
    return build(nx.path_graph(N))


@pytest.mark.parametrize(
    ("name", "options", "leading", "rest"),
    [
        ("trivial", {}, N * LOG_N, 2 * N),
        ("dominating", {}, 9 * N, 0),
        ("euler", {}, 2 * N * math.log2(3), N / 8),
        ("walk", {}, (N - 1) * math.log2(3), 7 * LOG_N),
        ("heavy-path", {}, N / 2 * math.log2(3), 4 * LOG_N**2),
        ("bipartite", {}, N / 2, 4 * LOG_N**2),
        ("constant-time", {}, 1.3 * N / 2 * math.log2(3), 0),
        ("additive", {"error": 1}, N / 2, 4 * LOG_N**2),
        ("additive-constant-time", {"error": 1}, N / 2, N / 4),
        ("bipartite-constant-time", {}, N / 2, N / 4),
        ("additive", {"k": 3}, N / 8 * math.log2(9), 4 * LOG_N**2),
        ("additive", {"k": 3, "D": 5}, N / 8 * math.log2(4), 4 * LOG_N**2),
    ],
)
def test_the_bound_is_that_of_the_paper(long_path, name, options, leading, rest):
    view = long_path.labels(name, **options)
    assert max(map(view.bits, range(0, N, 999))) <= view.bound <= leading + rest


@pytest.mark.parametrize("most", [2, 10, 1000])
def test_constant_time_is_within_its_ratio_with_weights(build, most):
    view = build(trees.weighted(trees.random_tree(N, window=3), most)).labels("constant-time")
    assert view.bits(N // 2) <= view.bound <= 1.3 * N / 2 * math.log2(2 * most + 1)


def test_the_overhead_of_growing_micro_trees_vanishes():
    def overhead(n):
        return body_bound(Shape(n, 1, 2), n, growing(n)) / (n / 2) - 1

    shares = [overhead(2**bits) for bits in (14, 28, 56, 448)]
    assert shares == sorted(shares, reverse=True)
    assert shares[-1] < 0.01


def test_half_of_euler_takes_half_the_bits_in_all(build):
    store = build(nx.connected_watts_strogatz_graph(1500, 4, 0.1, seed=0))
    whole, half = store.labels("euler"), store.labels("euler", half=True)
    assert sum(map(len, half)) < 0.52 * sum(map(len, whole))
    assert store.labels("euler", half=False)[7] == whole[7]
    with pytest.raises(InputError, match="do not belong together"):
        distance("euler", whole[3], half[4])
    with pytest.raises(InputTypeError, match="True or False"):
        store.labels("euler", half="no")


# Additive


@pytest.fixture(scope="module")
def wheel(build):
    """A weighted cycle with a tail, whose heaviest edge is in every spanning tree."""
    graph = trees.weighted(nx.cycle_graph(24), 3, least=1)
    graph.add_edge(5, 24, weight=4)
    return build(graph), dense(graph)


@pytest.mark.parametrize("name", ["additive", "additive-constant-time"])
@settings(max_examples=20)
@given(st.integers(0, 4), st.data())
def test_k_and_d_err_as_theorem_6_3_says(wheel, name, k, data):
    store, true = wheel
    span = 2 * (k + 1) * 4
    dropped = data.draw(st.integers(0, span - 1))
    view = store.labels(name, k=k, D=dropped)
    assert view.options["error"] == 2 * k * 4 + math.ceil(dropped / (span - dropped))
    answers = decoded(view)
    assert (true <= answers).all()
    assert (answers <= true + view.options["error"]).all()
    np.testing.assert_array_equal(answers, answers.T)


@pytest.mark.parametrize("error", [0, 1, 2, 7, 8, 9, 23, 60])
def test_the_error_alone_picks_the_shortest_k_and_d(wheel, error):
    def bits_a_node(k, dropped):
        return math.log2(8 * (k + 1) + 1 - dropped) / (k + 1)

    shortest = min(
        bits_a_node(k, dropped)
        for k in range(10)
        for dropped in range(8 * (k + 1))
        if 8 * k + math.ceil(dropped / (8 * (k + 1) - dropped)) <= error
    )
    chosen = wheel[0].labels("additive", error=error).options
    assert chosen["error"] <= error
    assert bits_a_node(chosen["k"], chosen["D"]) == shortest


@pytest.mark.parametrize("name", ["additive", "additive-constant-time"])
def test_any_error_can_be_allowed(wheel, name):
    store, true = wheel
    for options in {"error": 1e300}, {"k": 2**52, "D": 2**52}:
        assert (true <= decoded(store.labels(name, **options))).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, InputTypeError, "needs the error"),
        ({"error": -1}, InputError, "error must be"),
        ({"error": math.nan}, InputError, "error must be"),
        ({"error": "1"}, InputTypeError, "error must be"),
        ({"k": 1.5}, InputTypeError, "k must be"),
        ({"D": -1}, InputError, "D must be"),
        ({"D": 8}, InputError, "W = 4"),
        ({"error": 3, "k": 1}, InputError, "can err by 8"),
    ],
)
def test_bad_additive_options_are_explained(wheel, options, error, message):
    with pytest.raises(error, match=message):
        wheel[0].labels("additive", **options)


def test_labels_of_different_errors_are_refused(wheel):
    a, b = (wheel[0].labels("additive", error=error)[0] for error in (1, 9))
    with pytest.raises(InputError, match="do not belong together"):
        distance("additive", a, b)


# Routing


@pytest.mark.parametrize(("name", "most"), [("dominating", 1), ("constant-time", 9)])
def test_hops_follow_a_shortest_path(build, name, most):
    graph = trees.weighted(nx.connected_watts_strogatz_graph(18, 4, 0.3, seed=0), most, least=1)
    labels, true = list(build(graph).labels(name)), dense(graph)
    for here, target in product(graph, repeat=2):
        if here != target:
            weights = {v: edge["weight"] for v, edge in graph[here].items()}
            neighbours = {v: labels[v] for v in weights}
            hop = next_hop(name, labels[target], neighbours, weights if most > 1 else None)
            assert weights[hop] + true[hop, target] == true[here, target]


def test_listed_neighbours_give_an_index_or_none(build):
    labels = list(build(nx.disjoint_union(nx.path_graph(4), nx.path_graph(2))).labels("walk"))
    assert next_hop("walk", labels[3], [labels[0], labels[2]]) == 1
    assert next_hop("walk", labels[3], [labels[0], labels[2]], [1, 5]) == 0
    assert next_hop("walk", labels[5], [labels[0], labels[2]]) is None
    assert next_hop("walk", labels[5], []) is None
    for weights in [1], [1, -1], [1, math.nan], [1, "2"]:
        with pytest.raises(InputError, match="weight"):
            next_hop("walk", labels[3], labels[:2], weights)
    with pytest.raises(InputTypeError, match="mapping or a list"):
        next_hop("walk", labels[3], labels[0])
