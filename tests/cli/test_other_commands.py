"""verify, export, convert and labels."""

import json
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import squareform

import apspstore
from apspstore import labels

GRAPH = nx.disjoint_union(nx.petersen_graph(), nx.path_graph(4))
DISTANCES = nx.floyd_warshall_numpy(GRAPH)
TREE = nx.relabel_nodes(nx.balanced_tree(2, 3), lambda node: f"n{node}")


@pytest.fixture(scope="module")
def store(build):
    return build(GRAPH).filename


@pytest.fixture(scope="module")
def tree(build):
    return build(TREE).filename


def test_verify_compares_with_the_graph(cli, roads):
    assert cli("verify", roads) == f"{roads} is intact\n"
    assert "agree with roads.csv" in cli("verify", roads, "roads.csv", "--rows", 5)
    assert "not the store of this graph" in cli.error("verify", roads, "roads.csv", "--unweighted")


def test_damage_is_named_and_gives_no_distance(cli, store):
    with h5py.File(store) as file:
        offset = file["data"].id.get_offset()
    content = bytearray(store.read_bytes())
    content[offset] ^= 1
    Path("bad.h5").write_bytes(content)
    assert "bad.h5 is damaged" in cli.error("verify", "bad.h5")
    assert "bad.h5 is damaged" in cli.error("query", "bad.h5", 0, 1)


def test_export(cli, store):
    assert cli("export", store, "d.npy") == ""
    assert np.array_equal(np.load("d.npy"), DISTANCES)
    assert "pass --overwrite" in cli.error("export", store, "d.npy")
    cli("export", store, "d.npy", "--condensed", "--overwrite")
    assert np.array_equal(np.load("d.npy"), squareform(DISTANCES))
    cli("export", store, "d.h5", "--dtype", "int8", "--unreachable", -1)
    with h5py.File("d.h5") as file:
        assert file["distances"].dtype == np.int8
        assert np.array_equal(file["distances"], np.nan_to_num(DISTANCES, posinf=-1))


def test_export_refuses_what_a_type_cannot_hold(cli, store):
    error = cli.error("export", store, "d.npy", "--dtype", "uint8")
    assert error.endswith("as in --dtype uint8 --unreachable 255\n")
    assert "not a NumPy type" in cli.error("export", store, "d.npy", "--dtype", "tiny")
    assert not Path("d.npy").exists()


def test_convert(cli):
    with h5py.File("two.h5", "w") as file:
        file["hops"], file["twice"] = DISTANCES, 2 * DISTANCES
    Path("names.txt").write_text("".join(f"{100 - node}\n" for node in GRAPH))
    assert "--dataset" in cli.error("convert", "two.h5", "s.h5")
    assert "`apspstore convert`\n" in cli.error("info", "two.h5")
    assert "14: 100, 99" in cli("convert", "two.h5", "s.h5", "--dataset=twice", "--names=names.txt")
    assert np.array_equal(apspstore.open("s.h5"), 2 * DISTANCES)
    assert cli("query", "s.h5", 100, 99) == "2\n"
    np.save("d.npy", DISTANCES)
    report = cli("convert", "d.npy", "s.h5", "--overwrite", "--additive", 1, "--json")
    assert json.loads(report)["additive"] == 1


def test_labels_lists_what_fits_and_why_the_rest_does_not(cli, store):
    schemes = {each["scheme"]: each for each in json.loads(cli("labels", store, "--json"))}
    view = apspstore.open(store).labels("walk")
    assert schemes["walk"]["bits"] == max(map(view.bits, range(len(view))))
    assert schemes["walk"]["bound"] == view.bound
    assert "not a tree" in schemes["tree"]["reason"]
    listing = cli("labels", store)
    assert "\nadditive --error 1 " in listing
    assert "\nnot bipartite, " in listing


def test_exported_labels_decode_to_the_distances(cli, store):
    cli("labels", store, "heavy-path", "labels.tsv")
    text = Path("labels.tsv").read_text()
    assert text == cli("labels", store, "heavy-path")
    names, digits = zip(*(line.split("\t") for line in text.splitlines()), strict=True)
    assert names == tuple(map(str, GRAPH))
    found = list(map(bytes.fromhex, digits))
    decoded = [[labels.distance("heavy-path", a, b) for b in found] for a in found]
    assert np.array_equal(decoded, DISTANCES)
    assert "pass --overwrite" in cli.error("labels", store, "walk", "labels.tsv")
    assert "is the input" in cli.error("labels", store, "walk", store, "--overwrite")


def test_options_of_schemes(cli, tree):
    def exported(*words):
        rows = json.loads(cli("labels", tree, *words, "--json"))
        return {row["node"]: bytes.fromhex(row["label"]) for row in rows}

    near = exported("tree-bounded", "-k", 2)
    assert labels.distance("tree-bounded", near["n1"], near["n2"]) == 2
    assert labels.distance("tree-bounded", near["n3"], near["n2"]) == np.inf
    rooted = exported("nca", "--root", "n7")
    assert labels.nca(rooted["n0"], rooted["n4"]) == rooted["n1"]
    assert "as in --epsilon 0.25" in cli.error("labels", tree, "tree-stretch", "out.tsv")
    assert "These do: trivial" in cli.error("labels", tree, "path", "out.tsv")
    assert not Path("out.tsv").exists()
