"""`store.labels(name)`: indexing, units, and what is said of a store that does not fit."""

import math
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import apspstore
from apspstore.errors import InputError, InputTypeError, PositionError, UnknownNodeError
from apspstore.labels import distance
from apspstore.labels.frame import NAMES
from apspstore.labels.view import survey
from tests.labels import tree_families as trees
from tests.labels.test_schemes import OPTIONS

EXACT = ["trivial", "euler", "walk", "heavy-path", "constant-time"]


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
        ("tree", nx.cycle_graph(4), {}, "not a tree", NAMES[:8]),
        ("bipartite", nx.cycle_graph(5), {}, "not bipartite", {*NAMES[:8]} - {"bipartite"}),
        *(
            (
                name,
                trees.weighted(nx.cycle_graph(6), 9, least=2),
                {},
                "weighted",
                [*EXACT, "additive"],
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
    assert tuple(fit.name for fit in fits) == NAMES
    assert [(fit.name, fit.view) for fit in fits if not fit.fits] == [("path", None)]
    for fit in fits:
        if fit.fits:
            assert fit.options.keys() == OPTIONS[fit.name].keys()
            assert list(fit.view) == list(store.labels(fit.name, **fit.options))
