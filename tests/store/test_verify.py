"""`Store.verify`: the file as it now is on disk, and the graph that it is said to be of."""

import datetime
import os
from concurrent.futures import ThreadPoolExecutor

import h5py
import networkx as nx
import numpy as np
import pytest

import apspstore
from apspstore import DamagedError, InputError, InputTypeError, InputWarning
from tests.container.support import SAMPLE, datasets, flip, forge, span
from tests.graphs import FAMILIES, grid, streets, weighted

NOT_ITS_GRAPH = "is whole, but it is not the store of this graph"


@pytest.fixture
def path(build):
    return build(SAMPLE, keep_edges=True).filename


@pytest.mark.parametrize(
    "family", ["empty", "one node", "patchwork", "zero weights", "past 2**32", "sparse arcs"]
)
def test_a_store_agrees_with_its_graph_and_with_no_other(build, family):
    graph = FAMILIES[family]()
    store = build(graph)
    store.verify()
    store.verify(graph, rows=40)
    graph.add_node(-1)
    with pytest.raises(InputError, match=r"1 of the graph's .* not in the store, such as -1"):
        store.verify(graph)


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        ([0.1, 0.2, 0.7, 123.456], {}),
        (np.random.default_rng(0).random(99) + 0.01, {}),
        (np.random.default_rng(0).random(99) * 9, {"resolution": 0.25}),
        (range(1, 40), {"additive": 6}),
        (np.random.default_rng(0).random(99) * 9, {"resolution": 0.01, "additive": 3}),
    ],
    ids=["decimals", "reals", "resolution", "additive", "both"],
)
def test_what_the_build_was_allowed_is_allowed_and_no_more(build, weights, options):
    graph = weighted(grid(12, 12), weights)
    store = build(graph, **options)
    store.verify(graph, rows=1000)
    for *_, data in graph.edges(0, data=True):
        data["weight"] += 2 * store.max_error + 1e-6
    with pytest.raises(InputError, match=NOT_ITS_GRAPH):
        store.verify(graph)


def test_an_additive_store_is_never_too_short(build):
    store = build([(0, 1, 100)], additive=5)
    store.verify([(0, 1, 96)])
    for weight in (94, 101):
        with pytest.raises(InputError, match=f"the store has 100 and the graph {weight}"):
            store.verify([(0, 1, weight)])


def test_one_unit_in_a_great_distance_is_seen(build):
    graph = weighted(nx.path_graph(900), [10**12])
    store = build(graph)
    graph.edges[0, 1]["weight"] += 1
    with pytest.raises(InputError, match=NOT_ITS_GRAPH):
        store.verify(graph, rows=1)


def test_a_missing_or_added_path_is_seen(build):
    apart, joined = [(0, 1), (2, 3)], [(0, 1), (2, 3), (1, 2)]
    with pytest.raises(InputError, match=r"the store has inf and the graph \d"):
        build(apart).verify(joined)
    with pytest.raises(InputError, match=r"the store has \d and the graph inf"):
        build(joined).verify(apart)
    with pytest.raises(InputError, match="2 of the store's 4 nodes are not in the graph"):
        build(joined).verify([(0, 1)])


def test_arcs_the_other_way_round_are_seen(build):
    graph = streets(8)
    with pytest.raises(InputError, match=NOT_ITS_GRAPH):
        build(graph).verify(graph.reverse())


def test_nodes_are_matched_by_name(build):
    graph = nx.relabel_nodes(streets(8), lambda node: f"crossing {node}")
    store = build(graph, nodelist=sorted(graph, reverse=True))
    store.verify(graph, rows=64)
    swapped = nx.relabel_nodes(graph, {"crossing 9": "crossing 50", "crossing 50": "crossing 9"})
    with pytest.raises(InputError, match=r"from 'crossing \d+' to 'crossing \d+'"):
        store.verify(swapped)


def test_names_that_are_stored_as_text_are_matched(build):
    graph = nx.path_graph([datetime.date(2020, 1, day) for day in (1, 2, 3)])
    with pytest.warns(InputWarning, match="stored as text"):
        store = build(graph)
    store.verify(graph)


def test_the_graph_is_read_with_the_options_given(build, tmp_path):
    source = tmp_path / "roads.csv"
    source.write_text("source,target,weight\na,b,2\nb,c,3\n")
    store = build(source, weight=None, directed=True)
    store.verify(source, weight=None, directed=True)
    for options in ({"weight": None}, {"directed": True}):
        with pytest.raises(InputError, match="give the same options for reading"):
            store.verify(source, **options)


def test_bad_options(path):
    store = apspstore.open(path)
    for rows in (0, -1, 1.5, True, "3"):
        with pytest.raises(InputError, match="rows must be"):
            store.verify(rows=rows)
    with pytest.raises(InputTypeError, match="no option 'additive'"):
        store.verify([(0, 1)], additive=2)
    with pytest.raises(InputError, match="no graph was given"):
        store.verify(weight=None)
    store.verify(weight="auto", directed=None)


@pytest.mark.parametrize("keeps_time", [False, True])
def test_damage_after_opening_is_named(path, keeps_time):
    store, times = apspstore.open(path), path.stat()
    for name in datasets(path):
        place = span(path, name)[0]
        flip(path, 8 * place)
        if keeps_time:  # as when the disk itself decays
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        with pytest.raises(DamagedError, match=f"dataset '{name}' fails its checksum"):
            store.verify()
        flip(path, 8 * place)
        store.verify()


def test_a_damaged_signature_is_damage(path):
    store = apspstore.open(path)
    flip(path, 9)
    with pytest.raises(DamagedError, match="signature"):
        store.verify()


def test_strips_that_opening_left_out_are_checked(path):
    with h5py.File(path) as file:
        sizes = file["strips"]["size"]
    last = np.flatnonzero(sizes)[-1]
    flip(path, 8 * (span(path, "data")[0] + int(sizes[:last].sum())))
    store = apspstore.open(path, verify=False)
    with pytest.raises(DamagedError, match=f"strip {last} of dataset 'data'"):
        store.verify()


def test_tables_changed_with_their_checksums_are_seen(path):
    store = apspstore.open(path)
    forge(path, {"groups/up": lambda up: up + 1})
    with pytest.raises(DamagedError, match="now holds another store"):
        store.verify()


def test_a_repeated_name_is_damage(path):
    forge(path, {"names": lambda names: names // 2})
    with pytest.raises(DamagedError, match="dataset 'names' repeats a name"):
        apspstore.open(path).verify()


def test_it_is_the_open_file_that_is_checked(path):
    store = apspstore.open(path)
    kept = path.rename(path.with_name("moved.h5"))
    path.write_text("something else")
    store.verify()
    flip(kept, 8 * span(kept, "names")[0])
    with pytest.raises(DamagedError, match="dataset 'names'"):
        store.verify()


def test_threads_verify_at_once(path):
    store = apspstore.open(path)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: store.verify(), range(12))) == [None] * 12
