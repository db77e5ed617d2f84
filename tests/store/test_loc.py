import datetime
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import apspstore

CITIES = ["Paris", "Rome", "Oslo", "Bern"]
NAMES = st.recursive(
    st.integers() | st.text(max_size=4) | st.floats(allow_nan=False, allow_infinity=False),
    lambda parts: st.lists(parts, max_size=3).map(tuple),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def chain(build):
    """A store in which the distance between two names is how far apart they are in the list."""
    return lambda names: build(nx.path_graph(names), keep_edges=True)


@pytest.fixture(scope="module")
def cities(build):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("Paris", "Rome", 1), ("Rome", "Oslo", 2), ("Oslo", "Bern", 4)])
    graph.add_edge("Oslo", "Paris", weight=8)
    return build(graph, keep_edges=True)


SELECTORS = [
    "Rome",
    np.str_("Oslo"),
    slice(None),
    [],
    ["Bern", "Paris", "Bern"],
    np.array(["Oslo", "Rome"]),
    pd.Index(["Oslo", "Paris"]),
    pd.Series(["Rome", "Bern"], index=[7, 3]),
    pd.Categorical(["Rome", "Paris"]),
    {"Rome": 1, "Paris": 2}.keys(),
    [True, False, False, True],
    np.array([False, True, True, False]),
    pd.Series([True, True, False, False], index=CITIES[::-1]),
]


@pytest.mark.parametrize("rows", SELECTORS, ids=lambda each: type(each).__name__)
def test_names_select_as_in_pandas(cities, rows):
    frame = pd.DataFrame(np.asarray(cities), CITIES, CITIES)
    assert_array_equal(cities.loc[rows], frame.loc[rows], strict=True)
    for columns in SELECTORS:
        assert_array_equal(cities.loc[rows, columns], frame.loc[rows, columns], strict=True)


def test_other_collections_of_names(cities):
    for names in [("Oslo",), {"Oslo"}, frozenset({"Oslo"}), iter(["Oslo"])]:
        assert cities.loc["Paris", names].tolist() == [3]
    assert cities.loc["Paris", np.array("Oslo")] == 3


@given(st.lists(NAMES, min_size=1, max_size=6, unique=True))
def test_names_come_back_from_the_file(chain, names):
    store = apspstore.open(chain(names).filename)
    expected = sorted(names) if all(type(name) is int for name in names) else names
    assert repr(store.nodes.tolist()) == repr(expected)  # which tells 1 from 1.0
    for steps, name in enumerate(names):
        assert store.loc[names[0], name] == store.loc[name, :][expected.index(names[0])] == steps
    assert store.loc[names[0], names].tolist() == list(range(len(names)))
    assert store.loc.path(names[0], names[-1]) == names


@pytest.mark.parametrize(
    "names",
    [
        [-(2**63), 2**53, 2**53 + 1, 2**63 - 1],
        [5, 2**64 - 1, 2**64, 10**40],
        [1, "1", 1.5, (1,), "(1,)", ""],
        ["a\0", "a", "\ud800", "é", "e\u0301", "🙂", '"'],
        [True, False],
    ],
)
def test_names_that_are_easily_confused(chain, names):
    store = chain(names)
    assert store.nodes.tolist() == names
    assert store.loc.positions(names[::-1]).tolist() == list(range(len(names)))[::-1]


def test_numpy_scalars_are_the_names_that_they_equal(chain):
    loc = chain([np.int32(10), np.int64(20), 2**63 + 1]).loc
    assert loc[np.uint8(10), np.uint64(2**63 + 1)] == loc[10.0, 2**63 + 1] == 2
    assert loc.positions(np.array([2**63 + 1, 20], np.uint64)).tolist() == [2, 1]
    assert np.float64(2**63) not in loc
    assert loc.positions(range(10, 30, 10)).tolist() == [0, 1]


def test_names_of_other_types_become_text(chain):
    days = [datetime.date(2020, 1, day) for day in (1, 2)]
    with pytest.warns(apspstore.InputWarning, match="stored as text"):
        loc = chain(days).loc
    assert loc["2020-01-01", "2020-01-02"] == 1
    with pytest.raises(KeyError, match="nearest names are '2020-01-01'"):
        loc[days[0]]


def test_tuple_names(build):
    loc = build(nx.grid_2d_graph(3, 3)).loc
    assert loc[(0, 0), (2, 1)] == 3
    assert loc[0, 0].tolist() == loc[(0, 0), :].tolist() == [0, 1, 2, 1, 2, 3, 2, 3, 4]
    assert loc[pd.MultiIndex.from_tuples([(0, 1), (2, 2)]), (0, 0)].tolist() == [1, 4]
    assert loc.pairs(((0, 0), (1, 1)), ((0, 1), (2, 2))).tolist() == [1, 2]
    assert loc.nearest((0, 0), k=2)[1].tolist() == [(0, 1), (1, 0)]
    assert loc.eccentricity((1, 1)) == 2
    for key in [(9, 9), ((0, 0), (9, 9)), ((9, 9), slice(None)), [(9, 9)]]:
        with pytest.raises(apspstore.UnknownNodeError, match=r"named \(9, 9\)"):
            loc[key]


def test_a_pair_of_names_comes_before_a_name_that_is_a_pair(chain):
    loc = chain([1, 2, (1, 2)]).loc
    assert loc[1, 2] == 1
    assert loc[(1, 2), :].tolist() == [2, 1, 0]


def test_pairs(cities):
    sources, targets = zip(("Paris", "Bern"), ("Bern", "Paris"), ("Oslo", "Rome"), strict=True)
    assert cities.loc.pairs(sources, targets).tolist() == [7, np.inf, 9]
    assert cities.loc.pairs(pd.Series(sources), "Rome").tolist() == [1, np.inf, 9]
    assert cities.loc.pairs([], []).shape == (0,)
    with pytest.raises(apspstore.InputError, match="3 sources but 1 targets"):
        cities.loc.pairs(sources, ["Rome"])


def test_questions_by_name(cities):
    distances, names = cities.loc.nearest(["Rome", "Bern"], among={"Paris", "Bern"}, k=2)
    assert distances.tolist() == [[6, 10], [0, np.inf]]
    assert names.tolist() == [["Bern", "Paris"]] * 2
    assert cities.loc.nearest()[1].ravel().tolist() == ["Rome", "Oslo", "Bern", "Paris"]
    assert [each.tolist() for each in cities.loc.within("Rome", 2)] == [[0, 2], ["Rome", "Oslo"]]
    assert cities.loc.eccentricity(["Bern", "Paris"]) == {"Bern": np.inf, "Paris": 7}
    assert cities.loc.eccentricity("Bern", reachable_only=True) == 0
    assert cities.loc.path("Oslo", "Rome") == ["Oslo", "Paris", "Rome"]
    with pytest.raises(apspstore.InputError, match=r"no path from .*'Bern' to 'Rome'"):
        cities.loc.path("Bern", "Rome")


@pytest.mark.parametrize(
    ("names", "key", "words"),
    [
        (CITIES, "paris", "named 'paris'; the nearest names are 'Paris'"),
        (CITIES, ("Rome", np.str_("Osloo")), "named 'Osloo'; the nearest names are 'Oslo'"),
        (CITIES, ["Rom", "Oslo", "x"], "are 'Rome' (2 of the 3 names are unknown)"),
        (CITIES, (0, 1), "named 0; names look like 'Paris'"),
        (CITIES, [["Rome"]], "named ['Rome']"),
        (CITIES, "x" * 10_000, "xxx..."),
        ([10, 20, 30, 40], 29, "the nearest names are 30, 20, 40"),
        ([10, 20, 30, 40], -1, "the nearest names are 10, 20, 30"),
        ([10, 20, 30, 40], 10**30, "the nearest names are 40, 30, 20"),
        ([10, 20, 30, 40], "20", "named '20'; the nearest names are 20"),
        ([], "a", "no node is named 'a'"),
    ],
    ids=range(11),
)
def test_an_unknown_name_comes_with_suggestions(chain, names, key, words):
    with pytest.raises(apspstore.UnknownNodeError) as caught:
        chain(names).loc[key]
    assert words in str(caught.value)


@pytest.mark.parametrize("slip", ["ENSG00004321x", "XNSG00004321", "ensg00004321"])
def test_suggestions_among_many_similar_names(chain, slip):
    with pytest.raises(KeyError, match="nearest names are 'ENSG00004321'"):
        chain([f"ENSG{number:08}" for number in range(5000)]).loc[slip]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        (slice("Paris", "Oslo"), "lists of names or ':'"),
        ([True, False], "a mask of 2 does not match 4 nodes"),
        (pd.Series([True, False, True, True]), "indexed by the nodes' names"),
        (("Paris", "Rome", "Oslo"), "put several names in a list"),
        (np.array([CITIES]), "flat lists"),
    ],
)
def test_keys_that_mean_nothing(cities, key, words):
    with pytest.raises(apspstore.InputTypeError, match=words):
        cities.loc[key]


def test_loc_is_a_read_only_container(cities):
    assert "Rome" in cities.loc
    assert "rome" not in cities.loc
    assert ["Rome"] not in cities.loc
    assert pickle.loads(pickle.dumps(cities.loc))["Paris", "Oslo"] == 3
    with pytest.raises(apspstore.InputTypeError, match="read-only"):
        cities.loc["Paris", "Rome"] = 0
    with pytest.raises(TypeError, match="not iterable"):
        iter(cities.loc)


def test_an_empty_store(chain):
    loc = chain([]).loc
    assert loc[:].shape == loc[[], []].shape == (0, 0)
    assert loc.closeness() == {}
