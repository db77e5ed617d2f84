"""Labels of a store that was made from a matrix: right, or refused with the reason."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.spatial.distance import squareform

import apspstore
from apspstore.labels.view import survey
from tests.graphs import dense, graphs, grid, shuffled
from tests.labels.test_graphs import decoded
from tests.labels.test_schemes import FOR_GRAPHS


@pytest.fixture(scope="module")
def convert(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("converted"), itertools.count()
    return lambda matrix: apspstore.from_matrix(matrix, folder / f"{next(numbers)}.h5")


def schemes_that_fit(store, matrix):
    """Their names, once each has been checked on all pairs."""
    views = [fit.view for fit in survey(store._oracle())[: len(FOR_GRAPHS)] if fit.fits]
    for view in views:
        answers = decoded(view)
        assert (matrix <= answers).all()
        assert (answers <= matrix + view.options.get("error", 0)).all()
        assert max(map(view.bits, range(len(view)))) <= view.bound
    return [view.scheme for view in views]


def test_the_matrix_of_a_graph_fits_every_graph_scheme(convert):
    graph = shuffled(nx.disjoint_union_all([grid(3, 4), nx.path_graph(5), nx.empty_graph(2)]))
    assert schemes_that_fit(convert(dense(graph)), dense(graph)) == FOR_GRAPHS


@settings(max_examples=60)
@given(graphs(directed=False, weights=st.integers(1, 1) | st.integers(0, 3), most=9), st.data())
def test_a_spoiled_matrix_is_refused_or_labelled_rightly(convert, graph, data):
    cells = squareform(dense(graph))
    for _ in range(data.draw(st.integers(0, 2)) if len(cells) else 0):
        cell = data.draw(st.integers(0, len(cells) - 1))
        cells[cell] = data.draw(st.sampled_from([0, 1, 2, 3, 5, np.inf]))
    assert "trivial" in schemes_that_fit(convert(cells), squareform(cells))


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([1, 5, 1], "positions ., . and . break the triangle inequality"),
        ([1, np.inf, 1], "positions 0 and 2 are infinitely far apart"),
        ([1, 1, np.inf], "positions 1 and 2 are infinitely far apart"),
    ],
)
@pytest.mark.parametrize("name", ["dominating", "heavy-path", "bipartite", "constant-time"])
def test_no_metric_is_refused_before_any_label_is_made(convert, name, cells, reason):
    store = convert(np.array(cells))
    with pytest.raises(apspstore.InputError, match=f"{reason}.*These do: trivial$"):
        store.labels(name)
    assert_array_equal(decoded(store.labels("trivial")), squareform(cells))


def test_tree_schemes_ask_for_the_edges(convert):
    with pytest.raises(apspstore.InputError, match="records no tree"):
        convert(dense(nx.path_graph(4))).labels("tree")
