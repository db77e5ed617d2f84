"""What each graph format's specification allows, and agreement with other parsers."""

import io
import random

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from apspstore.errors import InputError, InputWarning
from apspstore.sources import load
from tests.sources.support import arcs, arcs_of_networkx, edges, names, read

MTX = "%%MatrixMarket matrix coordinate "
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
TWO_NODES = '<node id="a"/><node id="b"/>'


def gexf(edges, head='defaultedgetype="directed">'):
    return f"<gexf><graph {head}<nodes>{TWO_NODES}</nodes>{edges}</graph></gexf>"


def both(listed):
    return listed | {(v, u): weight for (u, v), weight in listed.items()}


@pytest.mark.parametrize(
    ("format", "text", "nodes", "expected"),
    [
        ("metis", "4 1\n\n3\n% no node\n2\n\n", [1, 2, 3, 4], both({(2, 3): None})),
        ("metis", "2 1 010 2\n8 9 2\n8 9 1\n", [1, 2], both({(1, 2): None})),
        ("metis", "2 1 111\n7 8 2 5\n7 8 1 5\n", [1, 2], both({(1, 2): 5})),
        ("metis", "0 0\n", [], {}),
        ("dimacs", "p sp 3 1\nc x\na 2 1 0\n", [1, 2, 3], {(2, 1): 0}),
        ("dimacs", "a 0 7 2\n", [0, 7], {(0, 7): 2}),
        ("dimacs", "p edge 2 1\nn 1 9\ne 1 2\n", [1, 2], both({(1, 2): None})),
        ("dimacs", "p tw 3 1\n1 2\n", [1, 2, 3], both({(1, 2): None})),
        ("mtx", MTX + "pattern general\n%\n3 3 1\n2 1\n", [1, 2, 3], {(2, 1): None}),
        ("mtx", MTX + "Real Symmetric\n2 2 2\n1 1 4\n2 1 .5e1\n", [1, 2], both({(1, 2): 5})),
        ("sif", "a pp b c\nd\n", list("abcd"), both({("a", "b"): None, ("a", "c"): None})),
        ("sif", "a 1\tbinds to\tb\t\n", ["a 1", "b"], both({("a 1", "b"): None})),
        ("sif", "node1 interaction node2\n7 1 9\n", [7, 9], both({(7, 9): None})),
        (
            "pajek",
            '*Network x\n*vertices 3\n2 b\n1 "a 1" .1 .2\n3 c\n'
            '*Arcs :1 "r"\n1 2 2.5\n*Edges\n2 3 w 9',
            ["a 1", "b", "c"],
            {("a 1", "b"): 2.5} | both({("b", "c"): 1}),
        ),
        ("pajek", "*Vertices 3\n*Arcslist\n1 2 3\n2\n", [1, 2, 3], {(1, 2): None, (1, 3): None}),
        ("pajek", '*Vertices 2\n1 "x"\n2 "x"\n*Edgeslist\n1 2', [1, 2], both({(1, 2): None})),
        (
            "pajek",
            "*Vertices 2\n*Matrix\n0 4\n0 0\n*Partition p\n*Vertices 2\n1\n1",
            [1, 2],
            {(1, 2): 4},
        ),
        ("pajek", "*Vertices 3 1\n*Matrix\n0 4\n", [1, 2, 3], both({(1, 3): 4})),
        (
            "gml",
            '# x\nCreator "[" graph[edge[source 9 target 4 weight 2 graphics[w 7]]directed 1\n'
            'node[id 9 label "&#233; &amp; R&D"]node[id 4 label "ü\n]"]]',
            ["é & R&D", "ü\n]"],
            {("é & R&D", "ü\n]"): 2},
        ),
        (
            "gml",
            'graph [ node [ id 9 label "x" ] node [ id 4 ] edge [ source 9 target 4 ] ]',
            [4, 9],
            both({(4, 9): None}),
        ),
        (
            "graphml",
            GRAPHML.format(
                '<key id="n" for="node" attr.name="weight"><default>9</default></key>'
                '<key id="k" for="edge" attr.name="weight"><default>2</default></key>'
                '<graph edgedefault="undirected"><edge source="a" target="b"/><node id="a">'
                '<data key="n">5</data><graph edgedefault="directed"><node id="c"/>'
                '<edge source="c" target="a"><data key="k"> 4 </data></edge></graph></node>'
                '<node id="b"/><edge source="b" target="c" directed="true"/></graph>'
            ),
            ["a", "c", "b"],
            both({("a", "b"): 2}) | {("c", "a"): 4, ("b", "c"): 2},
        ),
        (
            "graphml",
            b'<?xml version="1.0" encoding="koi8-r"?><!DOCTYPE graphml SYSTEM "absent.dtd">'
            b'<graphml><graph edgedefault="directed"><node id="\xd1&amp;"/></graph></graphml>',
            ["я&"],
            {},
        ),
        (
            "gexf",
            gexf(
                '<edges><edge source="a" target="b"/>'
                '<edge source="b" target="a" weight="3"/></edges>'
            ),
            ["a", "b"],
            {("a", "b"): 1, ("b", "a"): 3},
        ),
        (
            "gexf",
            gexf(
                '<edges count="1"><edge source="a" target="b" type="mutual"><attvalues>'
                '<attvalue for="0" value="6"/></attvalues></edge></edges>',
                '><attributes class="edge"><attribute id="0" title="Weight"/></attributes>',
            ),
            ["a", "b"],
            both({("a", "b"): 6}),
        ),
        (
            "newick",
            "[&R] (('a''s (1)':1,\n b_c [x,y]: 2e-1)95:3,d:4[&&NHX:S=x])top:9;",
            ["a's (1)", "b_c", "d", "top", "node4"],
            both(
                {
                    ("a's (1)", "node4"): 1,
                    ("b_c", "node4"): 0.2,
                    ("node4", "top"): 3,
                    ("d", "top"): 4,
                }
            ),
        ),
        (
            "newick",
            "(,node2)",
            ["_node0", "node2", "_node2"],
            both({("_node0", "_node2"): None, ("node2", "_node2"): None}),
        ),
        ("newick", "a;", ["a"], {}),
    ],
)
def test_specification(format, text, nodes, expected):
    graph = read(text, format=format)
    assert names(graph) == nodes
    assert arcs(graph) == expected


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("metis", f"{10**12} 0\n", "line 1: it claims 1,000,000,000,000 nodes"),
        ("dimacs", f"p sp {10**12} 0\n", "line 1: it claims"),
        ("mtx", MTX + f"real general\n{10**12} {10**12} 0\n", "line 2: it claims"),
        ("pajek", f"*Vertices {10**12}\n", "line 1: it claims"),
        ("mtx", MTX + f"real general\n2 2 {10**12}\n1 2 3\n", "line 2: the header declares"),
        ("metis", "2 2\n2\n1\n", "line 1: the header declares 4 .* has 2"),
        ("metis", "9 1\n2\n1\n", "declares 9 nodes"),
        ("metis", "2 1\n2\n1\n1\n", "line 4: .*only 2 lines"),
        ("metis", "2 1\n2\n0\n", "line 3: there is no node 0"),
        ("metis", "3 1\n2\n3\n\n", "line 2: the edge from 1 to 2 has no equal reverse"),
        ("metis", "2 1 1\n2 5\n1\n", "line 3: .*a weight after each"),
        ("dimacs", "p sp 2 2\na 1 2 3\n", "line 1: the header declares 2 arcs but the file has 1"),
        ("dimacs", "p sp 2 2\na 1 2 3\na 2 1\n", "line 3"),
        ("dimacs", "p max 2 1\nn 1 s\na 1 2 3\n", "no arc lengths"),
        ("mtx", MTX + "real general\n2 3 0\n", "2 × 3"),
        ("mtx", MTX + "real skew-symmetric\n2 2 1\n2 1 3\n", "weight=None"),
        ("mtx", MTX + "complex general\n2 2 1\n2 1 3 4\n", "weight=None"),
        ("mtx", MTX + "pattern general\n2 2 1\n2 1 3\n", "line 3"),
        ("mtx", "%%MatrixMarket matrix array real general\n1 1\n0\n", "from_matrix"),
        ("sif", "a pp b\nb c\n", "line 2"),
        ("pajek", "*Vertices 2\n*Arcs\n1 3\n", "line 3: there is no node 3"),
        ("pajek", "*Vertices 2\n*Arcs\n1 2\n2 1 NA\n", "line 4: .*'NA'"),
        ("pajek", "*Vertices 1\n*Arcs\n*Vertices 1\n", "line 3: a second network"),
        ("gml", "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: two nodes have the id"),
        ("gml", "graph [\nnode [ id 1 ]\nedge [ source 1 ] ]", "line 3: an edge needs"),
        ("gml", "graph [" + "a [" * 999, "nest deeper"),
        (
            "graphml",
            GRAPHML.format('<graph edgedefault="directed"/>\n' * 2),
            "line 2: a second graph",
        ),
        (
            "graphml",
            GRAPHML.format('<graph edgedefault="directed"><hyperedge/></graph>'),
            "hyperedge",
        ),
        ("graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "never expanded"),
        ("gexf", '<!DOCTYPE g [<!ENTITY % a SYSTEM "absent.dtd"> %a;]><gexf/>', "never expanded"),
        ("gexf", '<!DOCTYPE g SYSTEM "absent.dtd"><gexf a="&b;"/>', "never expanded"),
        ("gexf", gexf('<edges count="3"/>'), "declares 3 edges but the file has 0"),
        ("gexf", GRAPHML.format(""), "not <gexf>"),
        ("newick", "(a,b);\n(a,c);", "line 1: more follows"),
        ("newick", "(a,a);", "more than one leaf is called 'a'"),
        ("newick", "(a:1,\nb);", "line 2: .* to 'b' has no weight"),
        ("newick", "(a:1,b:-2);", "negative"),
        ("newick", "(a,b));", "cannot go on"),
        ("newick", "((a)#H1,(#H1,b));", "extended Newick"),
    ],
)
def test_refusals(format, text, message):
    with pytest.raises(InputError, match=r"^edges\.txt.*" + message):
        read(text, format=format)


@pytest.mark.parametrize(
    ("format", "text", "message", "expected"),
    [
        ("dimacs", "p sp 2 1\na 0 1 3", "numbered 0 to 1", {(0, 1): 3}),
        ("metis", "3 1\n2\n1\n", "the last has no line", {(1, 2): None}),
        ("mtx", MTX + "real general\n2 2 2\n1 2 3\n1 2 4", "not added up", {(1, 2): 3}),
        ("gml", "graph [ edge [ source 1 target 2 ] ]", "not declared", {(1, 2): None}),
        (
            "gml",
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 4 ] ]",
            "'value' was taken",
            {(1, 2): 4},
        ),
        ("gexf", gexf('<edge source="a" target="b"/>', ">"), "directed=", {("a", "b"): None}),
    ],
)
def test_doubts(format, text, message, expected):
    with pytest.warns(InputWarning, match=message):
        assert edges(read(text, format=format)) == expected


def test_deep_newick():
    depth = 100_000
    graph = read("(" * depth + "a" + "".join(f":1,b{i}:2)" for i in range(depth)) + ";", "t.nwk")
    assert graph.n == 2 * depth + 1
    assert graph.weights.sum() == 3 * depth
    assert np.bincount(np.append(graph.tails, graph.heads)).max() == 3


def random_multigraph(directed):
    rng = random.Random(directed)
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(f"é <{i}>" for i in range(30))
    for _ in range(80):
        graph.add_edge(*rng.choices(list(graph)[:25], k=2), weight=rng.random())
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("format", ["gml", "graphml", "gexf", "pajek"])
def test_against_networkx(format, directed, tmp_path):
    path = tmp_path / "graph"
    getattr(nx, f"write_{format}")(random_multigraph(directed), path)
    theirs, ours = getattr(nx, f"read_{format}")(path), load(path)
    assert names(ours) == list(theirs)
    assert arcs(ours) == arcs_of_networkx(theirs)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("format", ["gml", "graphml", "pajek", "ncol"])
def test_against_igraph(format, directed, tmp_path):
    path = str(tmp_path / "graph")
    source = nx.convert_node_labels_to_integers(random_multigraph(directed))
    written = igraph.Graph(30, list(source.edges()), directed)
    written.es["weight"] = [weight for *_, weight in source.edges(data="weight")]
    written.vs["name"] = labels = [f"n{node}" for node in range(30)]
    written.write(path, format)
    options = {"directed": directed} if format == "ncol" else {}
    theirs, ours = igraph.Graph.Read(path, format, **options), load(path, **options)
    assert names(ours) == theirs.vs["name"]
    assert set(names(ours)) <= set(labels)
    relabelled = nx.relabel_nodes(theirs.to_networkx(), dict(enumerate(theirs.vs["name"])))
    assert arcs(ours) == arcs_of_networkx(relabelled)


@pytest.mark.parametrize("symmetric", [False, True])
def test_against_scipy(symmetric):
    matrix = scipy.sparse.random(40, 40, 0.1, random_state=0)
    buffer = io.BytesIO()
    scipy.io.mmwrite(buffer, matrix + matrix.T if symmetric else matrix)
    theirs = scipy.io.mmread(io.BytesIO(buffer.getvalue())).todok()
    graph = read(buffer.getvalue())
    assert arcs(graph) == {(u + 1, v + 1): w for (u, v), w in theirs.items() if u != v}
    assert graph.directed != symmetric


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": np.eye(2)}, "save_npz"),
        ({"format": "csr", "shape": (10**12, 10**12)}, "it claims"),
        (
            {"format": "csr", "shape": (2, 2), "data": [1], "indices": [9], "indptr": [0, 1, 1]},
            "save_npz",
        ),
    ],
)
def test_bad_npz(arrays, message):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    with pytest.raises(InputError, match=message):
        read(buffer.getvalue())
