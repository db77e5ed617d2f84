"""Ways to state a graph in a test, and one small graph written in every format."""

import ast
import io
import json
import re
import warnings
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from apspstore.errors import InputWarning
from apspstore.sources import load


def file(content, name="edges.txt"):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return stream


def read(content, name="edges.txt", **options):
    return load(file(content, name), **options)


def quietly(source, **options):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load(source, **options)


def names(graph):
    return graph.names if isinstance(graph.names, list) else graph.names.tolist()


def edges(graph):
    """{(tail, head): weight} by name, with None for a hop."""
    nodes = names(graph)
    weights = [None] * len(graph.tails) if graph.weights is None else graph.weights.tolist()
    ends = zip(graph.tails, graph.heads, strict=True)
    return {(nodes[u], nodes[v]): weight for (u, v), weight in zip(ends, weights, strict=True)}


def arcs(graph):
    """Like `edges`, with an undirected edge both ways."""
    listed = edges(graph)
    return listed if graph.directed else listed | {(v, u): w for (u, v), w in listed.items()}


def arcs_of_networkx(graph, weight="weight", default=None):
    """What `arcs` should give, worked out naively."""
    result = {}
    for u, v, data in graph.edges(data=True):
        value = data.get(weight, default)
        for arc in [(u, v)] if graph.is_directed() else [(u, v), (v, u)]:
            if u != v:
                result[arc] = None if value is None else min(float(value), result.get(arc, 1e999))
    return result


def check_contract(graph):
    pairs = list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))
    assert graph.tails.dtype == graph.heads.dtype == "int32"
    assert pairs == sorted(set(pairs))
    assert all(0 <= u < graph.n and 0 <= v < graph.n and u != v for u, v in pairs)
    assert graph.directed or all(u < v for u, v in pairs)
    assert len(set(names(graph))) == graph.n
    assert isinstance(graph.names, list) or graph.names.dtype == "int64"
    assert graph.origin["edges"] == len(pairs)
    if graph.weights is not None:
        assert graph.weights.dtype in ("int64", "float64")
        assert len(graph.weights) == len(pairs)
        assert all(0 <= weight < 1e999 for weight in graph.weights.tolist())


# A tree, so that Newick can hold it too.
TREE = {(1, 2): 3, (1, 5): 0, (2, 3): 7, (2, 4): 12}


def _written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def workbook(*sheets):
    """The least that makes an .xlsx file. A sheet is a list of rows, or the XML of its rows."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def xml(rows):
        if isinstance(rows, str):
            return rows
        cells = [
            "".join(cell(f"{chr(65 + j)}{i}", x) for j, x in enumerate(row))
            for i, row in enumerate(rows, 1)
        ]
        return "".join(f'<row r="{i}">{row}</row>' for i, row in enumerate(cells, 1))

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    numbers = range(1, len(sheets) + 1)
    listed = "".join(f'<sheet name="S{i}" sheetId="{i}" r:id="r{i}"/>' for i in numbers)
    link = '<Relationship Id="r{}" Type="' + kind + '/{}" Target="{}"/>'
    links = "".join(link.format(i, "worksheet", f"worksheets/{i}.xml") for i in numbers)
    main = link.format(0, "officeDocument", "xl/workbook.xml")
    members = {
        "_rels/.rels": f"<Relationships>{main}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for i, rows in enumerate(sheets, 1):
        members[f"xl/worksheets/{i}.xml"] = (
            f"<worksheet><sheetData>{xml(rows)}</sheetData></worksheet>"
        )
    return zipped(members)


def _samples():
    rows = [(u, v, weight) for (u, v), weight in TREE.items()]
    graph = nx.Graph()
    graph.add_nodes_from(range(1, 6))
    graph.add_weighted_edges_from(rows)
    matrix = nx.to_scipy_sparse_array(graph)
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    both_ways = "".join(f"a {u} {v} {w}\na {v} {u} {w}\n" for u, v, w in rows)
    links = "".join(f"{u} {v} 9 {w} 1 ;\n{v} {u} 9 {w} 1 ;\n" for u, v, w in rows)
    node_link = {"nodes": [{"id": node} for node in graph], "links": frame.to_dict("records")}
    gexf = _written(lambda out: nx.write_gexf(graph, out))
    return {
        "edgelist": ("g.txt", _written(lambda out: nx.write_weighted_edgelist(graph, out))),
        "csv": ("g.csv", frame.to_csv(index=False).encode()),
        "tsv": ("g.tsv", frame.to_csv(index=False, sep="\t").encode()),
        "sif": ("g.sif", b"1 pp 2 5\n2 pd 3 4\n"),
        "mtx": ("g.mtx", _written(lambda out: scipy.io.mmwrite(out, matrix))),
        "metis": ("g.graph", b"% a tree\n5 4 1\n2 3 5 0\n1 3 3 7 4 12\n2 7\n2 12\n1 0\n"),
        "dimacs": ("g.gr", f"c a tree\np sp 5 8\n{both_ways}".encode()),
        "pajek": ("g.net", _written(lambda out: nx.write_pajek(graph, out))),
        "gml": ("g.gml", _written(lambda out: nx.write_gml(graph, out))),
        "graphml": ("g.graphml", _written(lambda out: nx.write_graphml_xml(graph, out))),
        "gexf": ("g.gexf", gexf[: gexf.index(b"<meta")] + gexf[gexf.index(b"<graph") :]),
        "newick": ("g.nwk", b"((3:7,4:12)2:3,5:0)1;\n"),
        "nexus": ("g.nex", b"#NEXUS\nbegin trees;\ntree t = ((3:7,4:12)2:3,5:0)1;\nend;\n"),
        "tntp": ("g.tntp", f"<NUMBER OF NODES> 5\n<NUMBER OF LINKS> 8\n~ links\n{links}".encode()),
        "json": ("g.json", json.dumps(node_link, indent=1).encode()),
        "xlsx": ("g.xlsx", workbook([list(frame), *rows])),
        "parquet": ("g.parquet", _written(frame.to_parquet)),
        "npz": ("g.npz", _written(lambda out: scipy.sparse.save_npz(out, matrix))),
    }


SAMPLES = _samples()  # format: (file name, content)
TEXT_FORMATS = [format for format in SAMPLES if format not in ("parquet", "npz", "xlsx")]
MESH_FORMATS = ["obj", "off", "ply", "gifti"]  # which cannot hold that tree


def distance(graph, source, target):
    """By SciPy's search."""
    nodes = names(graph)
    weights = np.ones(len(graph.tails)) if graph.weights is None else graph.weights
    matrix = scipy.sparse.csr_array((weights, (graph.tails, graph.heads)), (graph.n, graph.n))
    return dijkstra(matrix, graph.directed, nodes.index(source))[nodes.index(target)]


def advice(message):
    """The options that a message offers, in its order, as a caller would type them."""
    found = re.findall(r"\b(\w+)=(\([\d, ]+\)|'[^']*'|-?\d+|True|False|None)", str(message))
    return [{option: ast.literal_eval(value)} for option, value in found]
