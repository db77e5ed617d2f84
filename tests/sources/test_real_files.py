"""Published files, against their publishers' figures and against other parsers."""

import io
import json

import igraph
import networkx as nx
import pandas as pd
import pytest
import scipy.io

from apspstore.errors import InputError, InputWarning
from apspstore.sources import load
from tests.sources.support import arcs, arcs_of_networkx, distance, names, quietly


def read_gexf(path):
    """NetworkX does not know the namespace in which Gephi writes version 1.3."""
    return nx.read_gexf(io.BytesIO(path.read_bytes().replace(b"net/1.3", b"net/1.2draft")))


@pytest.mark.parametrize(
    ("path", "nodes", "listed", "directed", "weighted"),
    [
        ("graphs/lastfm.csv", 7624, 27806, False, False),
        ("graphs/facebook-pages.csv", 22470, 171002, False, False),
        ("graphs/email-enron.txt", 36692, 183831, False, False),
        ("graphs/interactome.sif", 13460, 141296, False, False),
        ("graphs/pgp.graph", 10680, 24316, False, False),
        ("graphs/power.graph", 4941, 6594, False, False),
        ("graphs/4elt.graph", 15606, 45878, False, False),
        ("graphs/wing.graph", 62032, 121544, False, False),
        ("graphs/wordnet.edges", 74374, 75834, False, False),
        ("graphs/phylogeny.tree", 108652, 108651, False, True),
        ("graphs/rome99.gr", 3353, 8870, True, True),
        ("graphs/bremen.gr", 40461, 86475, True, True),
        ("graphs/wiki-vote.txt", 7115, 103689, True, False),
        ("formats/C-elegans-frontal.txt", 131, 764, True, False),
        ("formats/example_weighted.graph", 132, 328, False, True),
        ("formats/foodweb-baydry.konect", 128, 2137, True, True),
        ("formats/out.arenas-jazz", 198, 2742, False, False),
        ("formats/lateral-horn.obj", 380, 1134, False, True),
        ("formats/gopher.tree", 28, 27, False, True),
    ],
)
def test_counts(shared, path, nodes, listed, directed, weighted):
    graph = load(shared / path)
    assert (graph.n, graph.directed, graph.weights is not None) == (nodes, directed, weighted)
    assert sum(graph.origin[key] for key in ("edges", "self_loops", "parallel_edges")) == listed


@pytest.mark.parametrize(
    ("path", "parse", "weight", "default"),
    [
        ("formats/LesMiserables.gexf", read_gexf, "weight", 1),
        ("formats/dolphins.net", nx.read_pajek, "weight", None),
        ("formats/football.graphml", nx.read_graphml, "weight", None),
        ("formats/osmnx_small.graphml", nx.read_graphml, "length", None),
        ("graphs/seoul.graphml", nx.read_graphml, "length", None),
    ],
)
def test_against_networkx(shared, path, parse, weight, default):
    ours, theirs = quietly(shared / path), parse(shared / path)
    assert set(map(str, names(ours))) == set(theirs)
    spelled = {(str(u), str(v)): length for (u, v), length in arcs(ours).items()}
    assert spelled == arcs_of_networkx(theirs, weight, default)


def test_gml_against_igraph(shared):
    path = shared / "formats/celegansneural.gml"
    theirs = igraph.Graph.Read_GML(str(path))
    theirs = nx.relabel_nodes(theirs.to_networkx(), dict(enumerate(map(int, theirs.vs["label"]))))
    assert arcs(quietly(path)) == arcs_of_networkx(theirs, "value")


@pytest.mark.parametrize("name", ["karate.mtx", "west0067.mtx"])
def test_matrix_market_against_scipy(shared, name):
    theirs = scipy.io.mmread(shared / "formats" / name).todok()
    expected = {(u + 1, v + 1) for u, v in dict(theirs) if u != v}
    assert set(arcs(load(shared / "formats" / name, weight=None))) == expected


def test_files_that_need_an_option(shared):
    with pytest.raises(InputError, match=r"line 15: .*negative weight"):
        load(shared / "formats/west0067.mtx")
    with pytest.raises(InputError, match=r"columns=\(1, 2, 3\)"):
        load(shared / "graphs/san-joaquin.cedge")
    assert load(shared / "graphs/san-joaquin.cedge", columns=(1, 2, 3)).n == 18263

    path = shared / "graphs/wikispeedia.tsv"
    with pytest.warns(InputWarning, match="directed=True"):
        load(path)
    theirs = nx.read_edgelist(path, delimiter="\t", create_using=nx.DiGraph)
    assert arcs(load(path, directed=True)) == arcs_of_networkx(theirs)


def test_roads_trees_and_links(shared):
    folder = shared / "formats"
    links = pd.read_csv(folder / "gmns_link.csv")
    theirs = nx.from_pandas_edgelist(links, "from_node_id", "to_node_id", "length", nx.DiGraph)
    ours = load(folder / "gmns_link.csv", weight="length")
    assert arcs(ours) == pytest.approx(arcs_of_networkx(theirs, "length"))
    assert distance(load(folder / "SiouxFalls_net.tntp", weight="length"), 1, 3) == 4
    bats = load(folder / "bats.nex")
    assert distance(bats, "Manis_pentadactyla", "Manis_tetradactyla") == 0.618122 + 0.235211
    assert load(folder / "mp100.bme.nwk", clip_negative=True).weights.min() == 0

    data = json.loads((folder / "miserables.json").read_bytes())
    people = [node["name"] for node in data["nodes"]]
    theirs = nx.Graph((people[e["source"]], people[e["target"]], e) for e in data["links"])
    ours = load(folder / "miserables.json", weight="value")
    assert arcs(ours) == arcs_of_networkx(theirs, "value")
