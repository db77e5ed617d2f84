"""What is particular to the tree schemes."""

import contextlib
import math
import random
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apspstore.base.grid import Grid
from apspstore.errors import InputError, InputTypeError
from apspstore.labels import distance, level_ancestor, nca
from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.frame import Frame, unwrap, wrap
from apspstore.labels.registry import SCHEMES
from apspstore.labels.scheme import Metric
from apspstore.labels.trees import SCHEMES as TREE_SCHEMES
from apspstore.labels.trees.arrays import WORD_BITS, Monotone, Tapered, select
from apspstore.labels.trees.optimal import DistanceArrays
from tests.graphs import dense
from tests.labels import tree_families as families

NAMES = [scheme.name for scheme in TREE_SCHEMES]
OPTIONS = {"tree-stretch": {"epsilon": 0.5}, "tree-bounded": {"k": 3}}
few = settings(max_examples=25)


def labelled(store, name, **options):
    """All labels, each checked against the bound."""
    view = store.labels(name, **(options or OPTIONS.get(name, {})))
    assert max(map(view.bits, range(len(view)))) <= view.bound
    return list(view)


def both_matrices(build, graph, name, **options):
    """The decoded distances and the true ones."""
    labels = labelled(build(graph), name, **options)
    return np.array([[distance(name, a, b) for b in labels] for a in labels]), dense(graph)


def longest_body(store, name):
    return max(unwrap(SCHEMES[name], label)[1].remaining for label in labelled(store, name))


@pytest.fixture(scope="module")
def long_path(build):
    return build(nx.path_graph(2**14))


def ask(name, a, b):
    """Whatever question the scheme answers."""
    if name == "nca":
        return nca(a, b)
    return level_ancestor(a, 2) if name == "level-ancestor" else distance(name, a, b)


def lineages(forest, root):
    """For each node, itself and its ancestors, going up."""
    found = {}
    for nodes in nx.connected_components(forest):
        found |= nx.shortest_path(forest, target=root if root in nodes else min(nodes))
    return found


# The arrays inside labels


@given(st.lists(st.integers(0, 255), min_size=1, max_size=40).map(sorted))
def test_small_numbers_spread_one_to_a_byte(values):
    out = BitWriter()
    Monotone.write(out, values)
    word = Monotone(BitReader(out.to_bytes(), 0, out.length), len(values)).as_word()
    assert word == int.from_bytes(bytes(values), "little")


@given(st.lists(st.booleans(), min_size=1, max_size=WORD_BITS) | st.just([True] * WORD_BITS))
def test_select_finds_every_one(bits):
    word = int("".join("01"[bit] for bit in bits), 2)
    ones = [place for place, bit in enumerate(bits) if bit]
    assert [select(word, len(bits), rank) for rank in range(len(ones))] == ones
    with pytest.raises(InputError):
        select(word, len(bits), len(ones))


@given(st.lists(st.integers(0, 40) | st.integers(0, 2**53), max_size=63))
def test_arrays_read_back_and_know_where_they_end(values):
    widest = max(values, default=0)
    for kind, written, bound in [
        (Monotone, sorted(values), Monotone.bound(len(values), widest)),
        (Tapered, values, Tapered.bound(len(values), widest.bit_length(), len(values))),
    ]:
        out = BitWriter()
        kind.write(out, written)
        assert out.length <= bound
        out.write(2**130 - 1, 130)
        reader = BitReader(out.to_bytes(), 0, out.length)
        array = kind(reader, len(written))
        assert [array[index] for index in range(len(written))] == written
        assert reader.remaining == 130


# Answers


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("tree", families.trees),
        ("tree-optimal", families.trees),
        ("caterpillar", families.caterpillars),
        ("path", families.paths),
    ],
)
@few
@given(data=st.data())
def test_exact_schemes_match_dijkstra(build, name, shapes, data):
    np.testing.assert_array_equal(*both_matrices(build, data.draw(families.forests(shapes)), name))


@pytest.mark.parametrize("name", ["tree", "tree-optimal"])
@pytest.mark.parametrize("family", families.hard_trees())
def test_exact_schemes_on_the_hard_families(build, name, family):
    np.testing.assert_array_equal(*both_matrices(build, families.hard_trees()[family], name))


def test_leaves_of_spine_nodes_at_distance_zero_are_told_apart(build):
    graph = families.weighted(families.caterpillar([2, 2]), 1, least=1)
    graph[0][1]["weight"] = 0
    np.testing.assert_array_equal(*both_matrices(build, graph, "caterpillar"))


@few
@given(families.forests(), st.sampled_from([1e-300, 0.01, 0.3, 1, 5]))
def test_stretch_is_symmetric_and_within_its_factor(build, forest, epsilon):
    decoded, true = both_matrices(build, forest, "tree-stretch", epsilon=epsilon)
    assert (true <= decoded).all()
    assert (decoded <= (1 + epsilon) * true).all()
    np.testing.assert_array_equal(decoded, decoded.T)


@few
@given(families.forests(), st.sampled_from([0, 1, 2, 3, 4, 7, 20, 2**46, 1e300]))
def test_bounded_is_exact_up_to_k(build, forest, k):
    decoded, true = both_matrices(build, forest, "tree-bounded", k=k)
    np.testing.assert_array_equal(decoded, np.where(true <= k, true, np.inf))


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_small_k_far_down_a_heavy_path(build, k):
    # Uneven subtrees make uneven gaps between the names along the path.
    rng = random.Random(k)
    graph = families.caterpillar([rng.choice([0, 0, 0, 1, 9]) for _ in range(30)])
    graph.add_edges_from([(rng.randrange(30, len(graph)), len(graph) + new) for new in range(8)])
    decoded, true = both_matrices(build, graph, "tree-bounded", k=k)
    np.testing.assert_array_equal(decoded, np.where(true <= k, true, np.inf))


@pytest.mark.parametrize("k", [0.3, 0.39, np.float32(0.3), Fraction(3, 10)])
def test_k_is_in_the_unit_of_the_store(build, k):
    view = build([(node, node + 1, 0.1) for node in range(4)]).labels("tree-bounded", k=k)
    answers = [distance("tree-bounded", view[0], label) for label in view]
    assert answers == [0, 0.1, 0.2, 0.3, math.inf]


@few
@given(families.forests(), st.data())
def test_nca_answers_with_the_ancestors_own_label(build, forest, data):
    root = data.draw(st.none() | st.integers(0, len(forest) - 1))
    labels, up = labelled(build(forest), "nca", root=root), lineages(forest, root)
    assert len(set(labels)) == len(labels)
    for u, v in product(forest, repeat=2):
        assert nca(labels[u], labels[v]) == next((labels[w] for w in up[u] if w in up[v]), None)


@given(families.forests(), st.data())
def test_level_ancestor_answers_with_the_ancestors_own_label(build, forest, data):
    root = data.draw(st.none() | st.integers(0, len(forest) - 1))
    labels = labelled(build(forest), "level-ancestor", root=root)
    assert len(set(labels)) == len(labels)
    for node, lineage in lineages(forest, root).items():
        found = [level_ancestor(labels[node], steps) for steps in range(len(lineage) + 1)]
        assert found == [*(labels[above] for above in lineage), None]


@pytest.mark.parametrize("name", NAMES)
def test_a_tree_far_deeper_than_the_stack(long_path, name):
    n = len(long_path)
    view = long_path.labels(name, **OPTIONS.get(name, {}))
    expected = {"nca": view[n - 4], "level-ancestor": view[n - 3]}.get(name, 3)
    assert ask(name, view[n - 1], view[n - 4]) == expected
    assert view.bits(n - 1) <= view.bound


# What each construction saves


@pytest.mark.parametrize("k", [2, 3, 4])
def test_path_leaves_out_one_segment_in_k(build, k):
    graph = families.weighted(nx.path_graph(k), 2**46, least=2**45)
    assert longest_body(build(graph), "path") <= 48 * (k - 1) / k + 3 * math.log2(k) + 2
    np.testing.assert_array_equal(*both_matrices(build, graph, "path"))


def test_caterpillar_shortens_the_point_where_leaves_crowd(build):
    graph = families.weighted(families.caterpillar([1, 2, 20, 1]), 2**45, least=2**44)
    nx.set_edge_attributes(graph, {edge: 1 for edge in graph.edges if max(edge) > 3}, "weight")
    view = build(graph).labels("caterpillar")
    assert view.bits(max(graph[2])) + 10 < view.bits(max(graph[1]))
    np.testing.assert_array_equal(*both_matrices(build, graph, "caterpillar"))


def test_optimal_spends_half_a_depth_on_each_level(build):
    h, log_m = 8, 40
    arrays = DistanceArrays(Metric(build(families.hm_tree(h, 2**log_m))._oracle()).component(0))
    tree = arrays.tree
    spent = []
    for leaf in range(3 * 2**h - 2):
        entries = [arrays.entries[tree.head[below]] for below in tree.exits(leaf)[1:]]
        spent.append(sum(entry.accumulator_length + entry.truncated_length for entry in entries))
    # No scheme can do with less than h/2 log M, and plain distance arrays take h log M.
    assert h / 2 * log_m <= max(spent) <= (h / 2 + 1) * log_m


def test_stretch_hardly_grows_with_the_weights(build):
    light, heavy = (build(families.hm_tree(6, most)) for most in (2**10, 2**40))
    # Only the depth takes the 30 bits more in full.
    assert longest_body(heavy, "tree-stretch") - longest_body(light, "tree-stretch") < 2 * 30
    assert longest_body(heavy, "tree") - longest_body(light, "tree") > 6 * 30


def test_small_k_pays_for_log_n_only_once(build, long_path):
    views = [path.labels("tree-bounded", k=2) for path in (build(nx.path_graph(2**5)), long_path)]
    assert views[1].bits(-5) - views[0].bits(-5) < 1.5 * (14 - 5)


# Refusals


@pytest.mark.parametrize(
    ("name", "graph", "reason"),
    [
        *((name, nx.cycle_graph(4), "not a tree or a forest") for name in NAMES),
        ("path", nx.star_graph(3), "not a path"),
        ("caterpillar", families.regular_tree([3, 1]), "not a caterpillar"),
    ],
)
def test_a_graph_of_the_wrong_shape_is_refused(build, name, graph, reason):
    with pytest.raises(InputError, match=reason):
        build(graph).labels(name, **OPTIONS.get(name, {}))


@pytest.mark.parametrize(
    ("name", "option", "value", "error"),
    [
        *(("tree-stretch", "epsilon", bad, InputError) for bad in (0, -1, math.nan, math.inf)),
        *(("tree-bounded", "k", bad, InputError) for bad in (-1, math.nan, math.inf)),
        *(("tree-bounded", "k", bad, InputTypeError) for bad in ("3", None, True)),
        ("nca", "root", 3, InputError),
        ("level-ancestor", "root", "a", InputTypeError),
    ],
)
def test_a_bad_option_is_named(build, name, option, value, error):
    with pytest.raises(error, match=f"^{option} must"):
        build(nx.path_graph(3)).labels(name, **{option: value})


def test_labels_of_different_k_are_refused(build):
    a, b = (build(nx.path_graph(3)).labels("tree-bounded", k=k)[0] for k in (1, 2))
    with pytest.raises(InputError, match="different values of k"):
        distance("tree-bounded", a, b)


def sample_for(name):
    """A tree whose labels have every field of the scheme."""
    if name == "path":
        return families.weighted(nx.path_graph(3), 2**40)
    if name == "caterpillar":
        return families.weighted(families.caterpillar([1, 12, 0, 2]), 3)
    return families.subdivided(families.hm_tree(4, 12, shrink=2))


@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_body_in_a_sound_frame_gives_an_answer_or_an_input_error(build, name):
    scheme, rng = SCHEMES[name], random.Random(0)
    labels = labelled(build(sample_for(name)), name)
    answered = 0
    for _ in range(1500):
        label = rng.choice(labels)
        reader, body = unwrap(scheme, label)[1], BitWriter()
        cut = rng.randrange(reader.remaining)
        body.write(reader.read(cut), cut)
        # Long runs of zeros make huge numbers.
        body.write(0, rng.choice([0, 0, 1, 40, 120]))
        noise = rng.choice([0, 1, 1, 8, 400])
        body.write(rng.getrandbits(noise), noise)
        reader.take(min(rng.choice([noise, 999]), reader.remaining))
        rest = reader.remaining
        body.write(reader.read(rest), rest)
        broken = wrap(scheme, Frame(Grid(), 0), body).to_bytes()
        with contextlib.suppress(InputError):
            ask(name, *rng.sample([broken, broken, label, rng.choice(labels)], 2))
            answered += 1
    assert 0 < answered < 1500


# The released format. Only ever add to these.


@pytest.mark.parametrize(
    ("name", "a", "b", "answer"),
    [
        ("tree", "4a7408f7069c48ecc01fe78500", "4a7cccdb6e01a712394c01d811b3479000", 7552),
        (
            "tree-optimal",
            "6a20b9bfb60d389120a4840049f82bee6ec4193ccba0",
            "6a2109ffbd834e24441490c00833f05757cdd74193cf28",
            976,
        ),
        ("tree-stretch", "6267a1e8d3896642", "6273ccdb6e01a712c9319457", 10240),
        ("path", "5a6135d731f340", "5a613aeaa70880", 87705687125),
        ("path", "5ab8", "5adf", 6),
        ("caterpillar", "5259b05a0d", "524f9f30", 4),
        ("tree-bounded", "727018932b482a4b697480", "726b33724144b24ba8", 2),
        ("tree-bounded", "727018932b482a4b697480", "726b33724144b24bc0", math.inf),
        ("tree-bounded", "7272c5fa25485168f22b78b0", "7275c5fa26685454023d22b78a", 512),
        ("nca", "825123dc", "825b336db800", bytes.fromhex("82469a00")),
        ("level-ancestor", "7a5837d17e", "7a5837d17e", bytes.fromhex("7a562fa278")),
    ],
)
def test_labels_written_by_the_first_release_still_decode(name, a, b, answer):
    assert ask(name, bytes.fromhex(a), bytes.fromhex(b)) == answer
