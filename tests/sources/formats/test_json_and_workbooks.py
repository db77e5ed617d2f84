import json

import networkx as nx
import pytest

from apspstore.errors import InputError, InputWarning
from tests.sources.support import arcs, arcs_of_networkx, edges, names, read, workbook


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("nodes", [[2, 0, 1, 3], list("cabd"), [(0, 1), (0, 0), (1, 1), (2, 2)]])
def test_json_of_networkx(key, kind, nodes):
    graph = nx.empty_graph(nodes, kind)
    graph.add_weighted_edges_from([(*nodes[:2], 2.5), (*nodes[1:3], 4), (*nodes[1:3], 3)])
    data = nx.node_link_data(graph)
    data[key] = data.pop("links" if "links" in data else "edges")
    ours = read(json.dumps(data))
    assert (set(names(ours)), arcs(ours)) == (set(nodes), arcs_of_networkx(graph))


@pytest.mark.parametrize("key", ["name", "id"])
def test_links_by_place(key):
    data = {"nodes": [{key: "a"}, {key: "b"}], "links": [{"source": 1.0, "target": 0, "weight": 2}]}
    assert edges(read(json.dumps(data))) == {("a", "b"): 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"links": ' + "[" * 9999, "nest deeper"),
        ('{"links": [{"source": 1, "target": 2}, {"source": 1}]}', "link 1"),
        ('{"nodes": [1, 1], "links": []}', "two nodes"),
        ('{"directed": "no", "links": []}', "true or false"),
    ],
    ids=range(4),
)
def test_json_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_workbook_is_read_as_a_table():
    sheet = [["Roads"], [], ["From", "To", "km", "One way"], ["a, b", 7, 1.5, "yes"]]
    assert arcs(read(workbook([], [["About this file"]], sheet))) == {("a, b", "7"): 1.5}
    with pytest.warns(InputWarning, match="'S1' was read, and not 'S2'"):
        read(workbook(sheet, sheet))


def test_a_vast_sheet_is_refused_before_it_is_allocated():
    corners = '<row><c r="A1"><v>1</v></c></row><row><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="limit"):
        read(workbook(corners))


def test_zones_that_tntp_closes():
    text = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 1\n\t1\t3\t9\t4\t6;\n"
    with pytest.warns(InputWarning, match="zones 1 to 2"):
        assert arcs(read(text, weight="free_flow_time")) == {(1, 3): 6}
