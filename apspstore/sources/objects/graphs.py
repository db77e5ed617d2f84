"""Graphs in memory. No library is imported: whoever holds one of its objects already has."""

import sys
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from apspstore.errors import InputTypeError
from apspstore.sources.edges import Edges
from apspstore.sources.names import labels_or_ids, look_up
from apspstore.sources.objects import frames, geometry, sparse, table
from apspstore.sources.reading import Reading
from apspstore.sources.weights import attribute_weights, is_number, wants_own_weights


def read_object(source: Any, reading: Reading) -> Edges:
    kinds: list[tuple[str, tuple[str, ...], str, str, Callable[[Any, Reading], Edges]]] = [
        (geometry.__name__, ("Mesh",), "mesh", "mesh", geometry.read_mesh),
        (geometry.__name__, ("Cloud",), "cloud of points", "points", geometry.read_cloud),
        ("networkx", ("Graph",), "NetworkX graph", "networkx", _read_networkx),
        ("igraph", ("Graph",), "igraph graph", "igraph", _read_igraph),
        ("rustworkx", ("PyGraph", "PyDiGraph"), "rustworkx graph", "rustworkx", _read_rustworkx),
        ("scipy.sparse", ("sparray", "spmatrix"), "sparse matrix", "sparse", sparse.read_matrix),
        ("pandas", ("DataFrame",), "data frame", "table", frames.read_frame),
        ("pandas", ("Series",), "series", "table", frames.read_series),
        ("polars", ("DataFrame",), "data frame", "table", frames.read_frame),
        ("pyarrow", ("Table",), "Arrow table", "table", frames.read_arrow),
        ("numpy", ("ndarray",), "array", "table", table.read_array),
    ]
    for module, classes, what, format, read in kinds:
        if any(isinstance(source, getattr(sys.modules.get(module), name, ())) for name in classes):
            reading.place, reading.source, reading.format = f"the {what}", what, format
            return read(source, reading)
    if hasattr(source, "__array__") and len(getattr(source, "shape", ())) == 2:
        reading.place, reading.source, reading.format = "the tensor", "tensor", "table"
        return table.read_tensor(source, reading)
    if not isinstance(source, Iterable) or (isinstance(source, Mapping) and not _is_view(source)):
        raise InputTypeError(
            f"cannot read a graph from a {type(source).__name__}: pass a path, a NetworkX, igraph "
            "or rustworkx graph, a SciPy sparse matrix, or a table of edges"
        )
    reading.place, reading.source, reading.format = "the list of edges", "list of edges", "table"
    return table.read_rows(source, reading)


def _is_view(source: Any) -> bool:
    """NetworkX's `graph.edges` is a mapping whose keys are the edges."""
    return type(source).__name__ in ("EdgeView", "OutEdgeView")


def _of_graph(names: Any, tails: Any, heads: Any, directed: bool) -> Edges:
    return Edges(
        names, tails, heads, directed=directed, because="the graph says so", oriented=directed
    )


def _read_networkx(graph: Any, reading: Reading) -> Edges:
    # Walking the adjacency with C iterators is several times faster than `graph.edges(data=True)`.
    adjacency = dict(graph.adjacency())
    names, neighbours = list(adjacency), list(adjacency.values())
    tails = np.repeat(np.arange(len(names)), list(map(len, neighbours)) or 0)
    heads = look_up(names, chain.from_iterable(neighbours))
    records = table.objects(list(chain.from_iterable(row.values() for row in neighbours)))
    if not graph.is_directed():
        once = tails <= heads
        tails, heads, records = tails[once], heads[once], records[once]
    attributes = records.tolist()
    if graph.is_multigraph() and attributes:
        counts = list(map(len, attributes))
        tails, heads = np.repeat(tails, counts), np.repeat(heads, counts)
        attributes = list(chain.from_iterable(keyed.values() for keyed in attributes))
    edges = _of_graph(names, tails, heads, graph.is_directed())
    edges.values, edges.weight = attribute_weights(attributes, reading)
    return edges


def _read_igraph(graph: Any, reading: Reading) -> Edges:
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else []
    names = labels_or_ids(labels, np.arange(graph.vcount()), "name", reading)
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), dtype=np.int32)
    edges = _of_graph(names, ends[::2], ends[1::2], graph.is_directed())
    if keys := graph.es.attributes():
        columns = zip(*(graph.es[key] for key in keys), strict=True)
        records = [dict(zip(keys, values, strict=True)) for values in columns]
    else:
        records = [{}] * graph.ecount()
    edges.values, edges.weight = attribute_weights(records, reading)
    return edges


def _read_rustworkx(graph: Any, reading: Reading) -> Edges:
    """Nodes are named by their indices, as in the library's own results."""
    names = np.array(list(graph.node_indices()), dtype=np.int64)  # ascending, with gaps
    ends = np.searchsorted(names, np.fromiter(chain.from_iterable(graph.edge_list()), np.int64))
    directed = isinstance(graph, sys.modules["rustworkx"].PyDiGraph)
    edges = _of_graph(names, ends[::2], ends[1::2], directed)
    payloads = list(graph.edges())
    if any(map(is_number, payloads)):
        if wants_own_weights(True, reading):
            edges.values, edges.weight = payloads, "the edge payloads"
    else:
        records = [p if isinstance(p, Mapping) else getattr(p, "__dict__", {}) for p in payloads]
        edges.values, edges.weight = attribute_weights(records, reading)
    return edges
