"""One suite for every scheme: right answers, within the bound, and safe on bad bytes."""

import contextlib
import math
import random
from functools import cache
from itertools import product

import networkx as nx
import pytest
from scipy.sparse import csgraph

from apspstore.errors import InputError, InputTypeError
from apspstore.labels import distance, level_ancestor, nca
from apspstore.labels.bits import BitWriter
from apspstore.labels.frame import NAMES, unwrap, wrap
from apspstore.labels.registry import SCHEMES
from tests.labels import tree_families as trees

VARIANTS = [
    ("euler", {"half": True}),
    *((name, {}) for name in NAMES if not any(SCHEMES[name].options.values())),
    *(("additive", {"error": error}) for error in (1, 2, 5, 40)),
    *(("additive-constant-time", {"error": error}) for error in (0, 1, 5, 40)),
    ("tree-stretch", {"epsilon": 0.25}),
    *(("tree-bounded", {"k": k}) for k in (2, 12)),
]
OPTIONS = dict(VARIANTS)
FOR_GRAPHS = [name for name in SCHEMES if SCHEMES[name].stamp_bits]
schemes = pytest.mark.parametrize("name", NAMES)


def numbered(graph):
    return trees.shuffled(nx.convert_node_labels_to_integers(graph))


def sparse(n, seed):
    return nx.connected_watts_strogatz_graph(n, 4, 0.2, seed=seed)


def hard_weights(graph, most):
    """The lower bound for graphs: any edge may be missing, and none is shortened by two others."""
    graph = trees.weighted(graph, most + 1, least=most // 2 + 1)
    graph.remove_edges_from([(u, v) for u, v, w in graph.edges(data="weight") if w > most])
    return graph


GRAPHS = {
    name: numbered(graph)
    for name, graph in {
        "one node": nx.empty_graph(1),
        "no edges": nx.empty_graph(3),
        "one edge": nx.path_graph(2),
        "path": nx.path_graph(16),
        "weighted path": trees.weighted(nx.path_graph(5), 2**40),
        "paths": nx.disjoint_union_all(map(nx.path_graph, [5, 1, 2, 7])),
        "star": nx.star_graph(9),
        "weighted caterpillar": trees.weighted(trees.caterpillar([2, 0, 9, 1]), 4),
        "forest": nx.disjoint_union(trees.random_tree(12), trees.binary_tree(7)),
        "weighted tree": trees.weighted(trees.random_tree(20, window=4), 9),
        "triangle": nx.cycle_graph(3),
        "odd cycle": nx.cycle_graph(17),
        "even cycle": nx.cycle_graph(18),
        "grid": nx.grid_2d_graph(4, 5),
        "lollipop": nx.lollipop_graph(6, 11),
        "components": nx.gnm_random_graph(22, 19, seed=3),
        "dense": nx.gnp_random_graph(16, 0.5, seed=1),
        "dense bipartite": nx.bipartite.random_graph(8, 9, 0.5, seed=1),
        "dense weighted": hard_weights(nx.complete_graph(15), 6),
        "zero weights": trees.weighted(sparse(20, 1), 1),
        "only zero weights": trees.weighted(nx.cycle_graph(5), 0),
        "small weights": trees.weighted(sparse(21, 2), 5),
        "huge weights": trees.weighted(sparse(18, 3), 2**46),
        **trees.hard_trees(),
        # Many micro trees, blocks and dominating sets.
        "long path": nx.path_graph(2200),
        "long ladder": nx.ladder_graph(350),
        "deep weighted tree": trees.weighted(trees.random_tree(900, window=9), 1000),
        "large weighted": trees.weighted(sparse(700, 4), 9),
    }.items()
}
# Of a larger graph, this many nodes are drawn, and all their pairs are checked.
MOST_NODES = 22


@cache
def truth(family):
    """The nodes to check, their distances, and their ancestors going up from themselves."""
    graph = GRAPHS[family]
    # Half of them are close together, so that short distances occur.
    near = list(nx.bfs_tree(graph, len(graph) // 2))[: MOST_NODES // 2]
    rest = [node for node in random.Random(0).sample(list(graph), len(graph)) if node not in near]
    nodes = [*near, *rest][:MOST_NODES]
    rows = csgraph.dijkstra(nx.to_scipy_sparse_array(graph, sorted(graph), float), indices=nodes)
    lengths = dict(zip(nodes, rows, strict=True))
    roots = {node: int((lengths[node] < math.inf).argmax()) for node in nodes}
    return nodes, lengths, {node: nx.shortest_path(graph, node, roots[node]) for node in nodes}


def must_fit(name, graph):
    """Whether the scheme is meant for the graph, worked out without the store."""
    unweighted = all(weight == 1 for *_, weight in graph.edges(data="weight", default=1))
    if name in ("dominating", "bipartite", "bipartite-constant-time"):
        return unweighted and (name == "dominating" or nx.is_bipartite(graph))
    if name in FOR_GRAPHS:
        return True
    inner = graph.subgraph(node for node, degree in graph.degree if degree > 1)
    line = {"path": graph, "caterpillar": inner}.get(name, nx.Graph())
    return nx.is_forest(graph) and all(degree <= 2 for _, degree in line.degree)


def allowed(name, options, true):
    """The least and the greatest right answer."""
    if name == "tree-bounded" and true > options["k"]:
        return math.inf, math.inf
    return true, true * (1 + options.get("epsilon", 0)) + options.get("error", 0)


@pytest.fixture(scope="module")
def store_of(build):
    return cache(lambda family: build(GRAPHS[family]))


@pytest.mark.parametrize(
    ("name", "options", "family"),
    [
        pytest.param(name, options, family, id=f"{name}{list(options.values()) or ''}, {family}")
        for name, options in VARIANTS
        for family, graph in GRAPHS.items()
        if must_fit(name, graph)
    ],
)
def test_answers_and_lengths(store_of, name, options, family):
    view = store_of(family).labels(name, **options)
    nodes, lengths, lineage = truth(family)
    label = cache(view.__getitem__)
    for u in nodes:
        assert 8 * len(label(u)) - 8 < view.bits(u) <= min(8 * len(label(u)), view.bound)
        if name == "level-ancestor":
            for steps in 0, 1, len(lineage[u]) // 2, len(lineage[u]) - 1, len(lineage[u]):
                expected = label(lineage[u][steps]) if steps < len(lineage[u]) else None
                assert level_ancestor(label(u), steps) == expected
    for u, v in product(nodes, repeat=2):
        if name == "nca":
            above = set(lineage[v])
            assert nca(label(u), label(v)) == next(
                (label(w) for w in lineage[u] if w in above), None
            )
        elif name != "level-ancestor":
            least, most = allowed(name, options, lengths[u][v])
            if least == math.inf:
                assert distance(name, label(u), label(v)) == math.inf
            else:
                assert least <= distance(name, label(u), label(v)) <= (0 if u == v else most)


def ask(name, a, b):
    """Whichever question the scheme answers, of both labels."""
    if name == "level-ancestor":
        return level_ancestor(a), level_ancestor(b)
    return nca(a, b) if name == "nca" else distance(name, a, b)


def some_labels(store_of, name, family=None):
    family = family or next(
        family
        for family in ("large weighted", "long ladder", "(h, M)-tree", "hard caterpillar", "path")
        if must_fit(name, GRAPHS[family])
    )
    view = store_of(family).labels(name, **OPTIONS[name])
    return [view[node] for node in truth(family)[0]]


@schemes
@pytest.mark.parametrize("family", ["paths", None], ids=["disconnected", "large"])
def test_a_label_of_the_wrong_length_is_refused(store_of, name, family):
    first, *_, label = some_labels(store_of, name, family)
    cuts = [label[:size] for size in range(len(label))]
    for broken in [*cuts, label + b"\0", label + b"\1", label + label]:
        for pair in (first, broken), (broken, first):
            with pytest.raises(InputError):
                ask(name, *pair)
    with pytest.raises(InputError, match="truncated"):
        ask(name, first, some_labels(store_of, name, "long path")[-1][:-1])


@schemes
def test_a_label_of_another_scheme_is_named(store_of, name):
    own = some_labels(store_of, name, "path")[0]
    for other in set(NAMES) - {name}:
        with pytest.raises(InputError, match=f"of the scheme '{other}', not '{name}'"):
            ask(name, own, store_of("one edge").labels(other, **OPTIONS[other])[0])


@pytest.mark.parametrize("name", FOR_GRAPHS)
def test_a_long_label_of_another_store_is_refused(store_of, build, name):
    twin = build(trees.shuffled(GRAPHS["path"], seed=1))
    with pytest.raises(InputError, match="different stores"):
        distance(
            name, *(store.labels(name, **OPTIONS[name])[3] for store in (store_of("path"), twin))
        )


@schemes
def test_a_label_is_any_kind_of_bytes(store_of, name):
    a, *_, b = some_labels(store_of, name, "path")
    assert type(a) is bytes
    assert ask(name, bytearray(a), memoryview(b)) == ask(name, a, b)
    for wrong in a.hex(), 3, None:
        with pytest.raises(InputTypeError, match="a label is bytes"):
            ask(name, wrong, b)


def damage(name, label, rng):
    """Flip, zero or insert bits. Mostly the frame is made sound again, to reach the decoder."""
    if rng.random() < 0.2:
        broken = bytearray(label)
        broken[rng.randrange(min(len(label), 8))] = rng.randrange(256)
        return bytes(broken)
    frame, body = unwrap(SCHEMES[name], label)
    out = BitWriter()
    # The fields that steer a decoder come first.
    kept = rng.randrange(min(body.remaining, rng.choice([60, 400, 10**9])))
    out.write(body.read(kept), kept)
    width = rng.choice([1, 1, 6, 40, 120])
    out.write(rng.choice([0, 2**width - 1, rng.getrandbits(width)]), width)
    body.take(min(rng.choice([width, width, 0, 10**9]), body.remaining))
    rest = body.remaining
    out.write(body.read(rest), rest)
    return wrap(SCHEMES[name], frame, out).to_bytes()


@schemes
def test_damage_gives_an_input_error_or_an_answer(store_of, name):
    rng, labels = random.Random(0), some_labels(store_of, name)
    trials, answers = 600, []
    for _ in range(trials):
        broken = damage(name, rng.choice(labels), rng)
        with contextlib.suppress(InputError):
            answers.append(ask(name, *rng.sample([broken, broken, rng.choice(labels)], 2)))
    assert 0 < len(answers) < trials
    assert all(answer >= 0 for answer in answers if isinstance(answer, float))
