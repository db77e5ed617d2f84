"""Subsets, against the same rows and columns of the dense matrix."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

import apspstore
from tests.graphs import dense, graphs, weighted
from tests.store.support import assert_close, assert_same, tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@given(graphs(weights=st.sampled_from([0, 0.5, 1, 3])), st.booleans(), st.data())
def test_random_subsets(build, graph, is_transposed, data):
    view, matrix, nodes = build(graph), dense(graph), np.arange(len(graph))
    side = st.lists(st.integers(0, len(graph) - 1), min_size=1) | st.just(nodes)
    rows = np.array(data.draw(side))
    columns = np.array(data.draw(side | st.just(rows)))
    view, matrix = view.subset(rows, columns), matrix[np.ix_(rows, columns)]
    if is_transposed:
        view, matrix, rows, columns = view.T, matrix.T, columns, rows
    assert_array_equal(view.nodes, rows)
    assert_array_equal(view.column_nodes, columns)
    keys = arrays.basic_indices(view.shape) | arrays.integer_array_indices(view.shape)
    for key in [*data.draw(st.lists(keys, max_size=3)), matrix < 2, (0, len(columns) - 1)]:
        assert_same(view[key], matrix[key])
    assert_same(view.subset([-1, 0], slice(None, None, -2))[:], matrix[[-1, 0], ::-2])
    assert_same(view.astype("f4").T[:], matrix.astype("f4").T)

    counted = np.isfinite(matrix) & (rows[:, None] != columns)
    finite, values = np.where(counted, matrix, 0), matrix[counted]
    with tiles_of(4, 3):
        for reduction in (np.min, np.max, np.argmin, np.argmax, np.sum, np.mean):
            for axis in (None, 0, 1):
                assert_close(reduction(view, axis=axis), reduction(matrix, axis=axis))
        assert_close(view @ (columns + 1.0), matrix @ (columns + 1.0))
        assert_close((rows + 1.0) @ view, (rows + 1.0) @ matrix)
        assert_same(view.eccentricity(reachable_only=True), finite.max(axis=1))
        assert view.diameter() == matrix.max()
        assert_allclose(view.harmonic(), np.where(finite, 1 / finite, 0).sum(axis=0))
        closeness = np.nan_to_num(counted.sum(axis=1) / finite.sum(axis=1), posinf=0)
        assert_allclose(view.closeness(incoming=False, wf_improved=False), closeness)
        assert_array_equal(view.histogram([0, 1, 4])[0], np.histogram(values, [0, 1, 4])[0])
        if len(values):
            assert view.mean_distance() == pytest.approx(values.mean())
            assert_same(view.quantile([0.1, 0.5]), np.quantile(values, [0.1, 0.5]))
        assert_array_equal(view.within(0, 2)[0], np.sort(matrix[0][matrix[0] <= 2]))
        assert view.to_sparse(radius=2).nnz == (matrix <= 2).sum()
        if not np.array_equal(rows, columns):
            assert_array_equal(view.nearest()[1][:, 0], matrix.argmin(axis=1))


@pytest.mark.parametrize("name", ["weighted", "uphill"])
def test_subsets_of_many_tiles(family, small_tiles, name):
    store, matrix = family(name)
    rows = np.random.default_rng(0).integers(len(store), size=300)
    for columns in (rows, rows[:100] // 2, np.arange(len(store))):
        view, expected = store.subset(rows, columns), matrix[np.ix_(rows, columns)]
        for axis in (0, 1):
            assert_same(view.argmax(axis), expected.argmax(axis))
            assert_close((1 / (1 + view.lazy)).sum(axis), (1 / (1 + expected)).sum(axis))


def test_names(build):
    store = build(nx.path_graph("abcdef", nx.DiGraph))
    loc = store.loc.subset(["c", "a", "c"], ["f", "d", "a"]).loc
    assert (loc["a", "d"], loc["c"].tolist()) == (3, [3, 1, np.inf])
    assert loc.pairs(["a", "c"], ["f", "d"]).tolist() == [5, 1]
    assert loc.nearest("c")[1].tolist() == loc.within("c", 1)[1].tolist() == ["d"]
    assert loc.harmonic() == pytest.approx({"f": 2 / 3 + 1 / 5, "d": 2 + 1 / 3, "a": 0})
    assert loc.eccentricity("a") == 5
    assert loc.subset(["a"], ["d"])[:].tolist() == [[3]]
    assert store.loc.subset(iter("db")).nodes.tolist() == ["d", "b"]
    assert store.T.loc["d", "b"] == 2
    with pytest.raises(apspstore.UnknownNodeError, match="this side of the subset"):
        loc["a", "c"]


def test_empty_and_unfit_subsets(family):
    store, matrix = family("clique")
    positions = np.array([1, 2])
    view, empty = store.subset([], positions), matrix[:0, :2]
    positions[:] = 0
    assert view.column_nodes.tolist() == [1, 2]
    for call in (np.asarray, lambda x: x.sum(0), lambda x: x.max(1), lambda x: np.ones(0) @ x):
        assert_same(call(view), call(empty))
    assert view.to_sparse(radius=1).shape == (0, 2)
    for call in (
        lambda: store.subset([40]),
        lambda: store.subset(3),
        lambda: store.subset([[1, 2]]),
        lambda: store.subset(range(10**13)),
        lambda: store.subset([1], [2, 3])[1, 1],
        lambda: store.subset([1], [2, 3])[[0], [2]],
    ):
        with pytest.raises(apspstore.PositionError):
            call()


def test_the_tips_give_the_cophenetic_matrix(build, tmp_path):
    (tmp_path / "t.nwk").write_text("(((a:1,b:0):2,(c:0,d:0):0.5):7);")
    store = build(tmp_path / "t.nwk")
    assert store.loc.tips.tolist() == list("abcd")
    assert store.subset(store.tips)[:2].tolist() == [[0, 1, 3.5, 3.5], [1, 0, 2.5, 2.5]]
    del store._description.origin["root"]  # as the first release wrote it
    with pytest.raises(apspstore.InputError, match="build it again"):
        _ = store.tips


@pytest.mark.parametrize("weights", [[1], [0, 1, 5]])
def test_the_tips_of_a_forest(build, weights):
    trees = [nx.random_labeled_tree(n, seed=n) for n in (1, 2, 3, 200)]
    graph = weighted(nx.disjoint_union_all([*trees, nx.star_graph(5)]), weights)
    assert build(graph).tips.tolist() == [node for node, degree in graph.degree if degree < 2]


def test_only_a_tree_has_tips(build):
    for graph in (nx.cycle_graph(3), nx.lollipop_graph(4, 3), nx.path_graph(3, nx.DiGraph)):
        with pytest.raises(apspstore.InputError, match="tree"):
            _ = build(graph).tips
