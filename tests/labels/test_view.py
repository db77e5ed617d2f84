"""`store.labels(name)`: indexing, units, and what is said of a store that does not fit."""

import hashlib
import io
import math
import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import apspstore
from apspstore.errors import InputError, InputTypeError, PositionError, UnknownNodeError
from apspstore.labels import distance, level_ancestor, nca
from apspstore.labels.frame import NAMES
from apspstore.labels.view import survey
from tests.labels import tree_families as trees
from tests.labels.test_schemes import FOR_GRAPHS, OPTIONS

EXACT = ["trivial", "euler", "walk", "heavy-path", "constant-time"]
# The start of the SHA-256 of all labels that the first release made from one of its stores.
RELEASED = [
    ("trivial", {}, "5cbcca52ca381126"),
    ("dominating", {}, "6d7b5105927c0c58"),
    ("euler", {}, "e253b392772338df"),
    ("walk", {}, "5121a311b6878489"),
    ("heavy-path", {}, "d6f94e3006b37c57"),
    ("constant-time", {}, "b93511b8c1c6d070"),
    ("additive", {"error": 1}, "7f6763d02be09309"),
    ("additive", {"error": 5}, "0147e7e19010a453"),
]


@pytest.fixture(scope="module")
def towns(build):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("Ayr", "Oban", 0.1), ("Oban", "Wick", 0.2)])
    graph.add_node("Lerwick")
    return build(graph)


def test_a_view_is_a_sequence_of_labels(towns):
    view = towns.labels("heavy-path")
    labels = list(view)
    assert len(view) == len(set(labels)) == 4
    assert [view[position] for position in range(-4, 4)] == 2 * labels
    assert view[np.uint8(2)] == view.loc["Wick"] == labels[2]
    assert view.bits(-1) == view.bits(3)
    assert isinstance(view, apspstore.labels.LabelView)
    assert repr(towns.labels("tree-bounded", k=3)) == "<LabelView 'tree-bounded', k=3: 4 labels>"


@pytest.mark.parametrize("position", [4, -5, 2**70, 1.0, "Ayr", True, None, slice(2), [0, 1]])
def test_only_a_position_indexes_a_view(towns, position):
    view = towns.labels("walk")
    for method in view.__getitem__, view.bits:
        with pytest.raises(PositionError):
            method(position)


def test_an_unknown_name_is_refused(towns):
    with pytest.raises(UnknownNodeError, match="Perth"):
        towns.labels("walk").loc["Perth"]


@pytest.mark.parametrize("name", [*EXACT, "tree", "tree-optimal", "caterpillar", "path"])
def test_decimal_weights_decode_as_the_store_answers(towns, name):
    view = towns.labels(name)
    assert [distance(name, view[0], label) for label in view] == [0, 0.1, 0.3, math.inf]


def test_the_additive_error_is_in_the_unit_of_the_store(towns):
    assert towns.labels("additive", error=0.3).options["error"] == 0.3
    assert towns.labels("additive", error=0.09).options["error"] == 0


def test_labels_in_different_units_are_refused(towns, build):
    with pytest.raises(InputError, match="different stores"):
        distance("path", towns.labels("path")[0], build(nx.path_graph(4)).labels("path")[1])


def test_labels_decode_in_a_process_with_no_store_and_no_numba(towns):
    a, _, b, _ = towns.labels("heavy-path")
    script = (
        "import sys, apspstore.labels;"
        f"print(apspstore.labels.distance('heavy-path', {a!r}, {b!r}), 'numba' in sys.modules)"
    )
    folder = Path(apspstore.__file__).parent.parent
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)
    assert output.split() == ["0.3", "False"]


def test_a_wrong_name_or_option_is_explained(towns):
    with pytest.raises(InputError, match="did you mean 'heavy-path'"):
        towns.labels("heavy_path")
    with pytest.raises(InputError, match="choose from trivial"):
        distance(b"\1", b"", b"")
    with pytest.raises(InputTypeError, match="no option 'error'; it takes none"):
        towns.labels("walk", error=1)
    with pytest.raises(InputTypeError, match="needs the option epsilon"):
        towns.labels("tree-stretch")
    with pytest.raises(InputError, match="an ancestor, not a distance"):
        distance("nca", *list(towns.labels("nca"))[:2])


@pytest.mark.parametrize(
    ("name", "graph", "options", "reason", "others"),
    [
        ("tree", nx.cycle_graph(4), {}, "not a tree", FOR_GRAPHS),
        (
            "bipartite",
            nx.cycle_graph(5),
            {},
            "not bipartite",
            [name for name in FOR_GRAPHS if "bipartite" not in name],
        ),
        *(
            (
                name,
                trees.weighted(nx.cycle_graph(6), 9, least=2),
                {},
                "weighted",
                [*EXACT, "additive", "additive-constant-time"],
            )
            for name in ("dominating", "bipartite")
        ),
        ("heavy-path", nx.cycle_graph(4, nx.DiGraph), {}, "directed", ["trivial"]),
        ("euler", nx.cycle_graph(9), {"additive": 1}, "approximate", ["trivial"]),
    ],
)
def test_a_misfit_says_why_and_what_fits(build, name, graph, options, reason, others):
    with pytest.raises(InputError, match=reason) as caught:
        build(graph, **options).labels(name)
    assert set(str(caught.value).split("These do: ")[1].split(", ")) == set(others)


def test_an_edge_outside_the_tree_can_spoil_bipartite_labels(build):
    graph = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5)])
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edge(2, 5, weight=2)
    with pytest.raises(InputError, match="not bipartite"):
        build(graph).labels("bipartite")


def test_trivial_labels_a_directed_graph(build):
    graph = trees.weighted(nx.gnm_random_graph(15, 25, seed=0, directed=True), 7)
    view = build(graph).labels("trivial")
    answers = [[distance("trivial", a, b) for b in view] for a in view]
    np.testing.assert_array_equal(answers, nx.floyd_warshall_numpy(graph))
    assert max(map(view.bits, graph)) <= view.bound


def test_the_survey_opens_every_scheme_that_fits(build):
    store = build(nx.star_graph(3))
    fits = survey(store._oracle())
    assert sorted(fit.name for fit in fits) == sorted(NAMES)
    assert [(fit.name, fit.view) for fit in fits if not fit.fits] == [("path", None)]
    for fit in fits:
        if fit.fits:
            assert fit.options.keys() == OPTIONS[fit.name].keys()
            assert list(fit.view) == list(store.labels(fit.name, **fit.options))


# Roots


def test_labels_hang_from_the_root_of_a_newick_tree(build):
    order = ["a", "b", "c", "ab", "top"]
    store = build(io.StringIO("((a:1,b:2)ab:1,c:4)top;"), format="newick", nodelist=order)
    view, climbing = store.labels("nca"), store.labels("level-ancestor")
    assert view.options == climbing.options == {"root": 4}
    assert nca(view.loc["a"], view.loc["b"]) == view.loc["ab"]
    assert nca(view.loc["a"], view.loc["c"]) == view.loc["top"]
    assert level_ancestor(climbing.loc["a"], 2) == climbing.loc["top"]
    assert level_ancestor(climbing.loc["top"]) is None
    view = store.labels("nca", root=0)
    assert nca(view.loc["b"], view.loc["c"]) == view.loc["ab"]


def test_every_pair_of_gophers_meets_where_the_file_says(build, shared):
    path = shared / "formats" / "gopher.tree"
    view, clades, open_clades = build(path).labels("nca"), [], []
    for token in re.findall(r"[()]|(?<=[(,])[^(),:]+", "".join(path.read_text().split())):
        if token == "(":
            open_clades.append(set())
        elif token == ")":
            clades.append(open_clades.pop())
        else:
            for clade in open_clades:
                clade.add(token)
    meetings = set()
    for a, b in combinations(clades[-1], 2):
        smallest = next(i for i, clade in enumerate(clades) if {a, b} <= clade)
        meetings.add((smallest, nca(view.loc[a], view.loc[b])))
    assert len(meetings) == len({label for _, label in meetings}) == len(clades)


# Stamps


def in_format(store, version):
    store._opened()[0].version = version
    return store


@pytest.mark.parametrize("name", ["trivial", "heavy-path", "constant-time"])
def test_one_changed_edge_changes_the_stamp(build, name):
    graph = nx.complete_graph(9)
    old = in_format(build(graph), 2).labels(name)
    assert distance(name, old[1], in_format(build(graph), 2).labels(name)[2]) == 1
    graph.remove_edge(1, 2)  # no distance from the first, the middle or the last node changes
    with pytest.raises(InputError, match="different stores"):
        distance(name, old[1], in_format(build(graph), 2).labels(name)[2])


@pytest.mark.parametrize(("name", "options", "digest"), RELEASED)
def test_a_released_store_gives_the_labels_that_the_release_gave(name, options, digest):
    store = apspstore.open(Path(__file__).parents[1] / "container" / "released" / "v1" / "deep.h5")
    assert hashlib.sha256(b"".join(store.labels(name, **options))).hexdigest()[:16] == digest


# The shortest scheme


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (nx.path_graph(40), "path"),
        (trees.caterpillar([5, 0, 30, 9, 4]), "caterpillar"),
        (trees.binary_tree(63), "tree"),
        (nx.complete_graph(6), "trivial"),
        (nx.cycle_graph(61), "heavy-path"),
        (nx.cycle_graph(60), "bipartite"),
        (nx.cycle_graph(5, nx.DiGraph), "trivial"),
    ],
)
def test_auto_is_the_shortest_exact_scheme(build, graph, expected):
    def longest(view):
        return max(map(view.bits, range(len(view))))

    store = build(graph)
    view = store.labels("auto")
    assert view.scheme == expected
    exact = [fit for fit in survey(store._oracle()) if fit.fits and not fit.options]
    others = [fit.view for fit in exact if fit.name not in ("nca", "level-ancestor")]
    assert longest(view) == min(map(longest, others))
    assert list(view) == list(store.labels(expected))


def test_auto_is_no_scheme_of_its_own(towns):
    with pytest.raises(InputTypeError, match="takes no options"):
        towns.labels("auto", error=1)
    with pytest.raises(InputError, match=r"view\.scheme"):
        distance("auto", *list(towns.labels("auto"))[:2])
