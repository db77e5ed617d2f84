"""Files and objects to one `Graph`.

A reader, one module for each format, turns its source into `Edges` as they were listed.
`edges.settle` then applies the rules that all sources share. Nothing here imports Numba, NetworkX,
SciPy or pandas until a source needs it.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from apspstore.errors import InputError
from apspstore.sources.edges import settle
from apspstore.sources.files import is_file, read_file
from apspstore.sources.formats.registry import FORMATS, read_format
from apspstore.sources.graph import Graph, Names
from apspstore.sources.objects.graphs import read_object
from apspstore.sources.reading import Reading
from apspstore.sources.tables.pairs import read_names, read_pairs

__all__ = ["FORMATS", "Graph", "Names", "load", "read_names", "read_pairs"]


def load(
    source: Any,
    *,
    weight: str | None = "auto",
    directed: bool | None = None,
    nodelist: Iterable[Hashable] | None = None,
    format: str | None = None,
    columns: Sequence[int | str] | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a graph from a path, `"-"`, an open file, a graph object, a sparse matrix or a table.

    Args:
        weight: The attribute or column with the edge lengths. `"auto"` takes the evident one, and
            `None` counts hops.
        directed: Whether edges are one-way. `None` believes the source.
        nodelist: Every node, in the order of the positions.
        format: One of `FORMATS`, where a file's name and first lines do not tell.
        columns: A table's source, target and perhaps weight, by name or by position from 0.
        encoding: The encoding of a text file that is not Unicode and declares none.

    What had to be assumed is in the result's `origin`. A doubtful assumption is an `InputWarning`.

    >>> load([("a", "b", 2), ("b", "c", 3)]).names
    ['a', 'b', 'c']
    """
    reading = Reading(weight=weight, directed=directed, columns=columns, encoding=encoding)
    if is_file(source):
        edges = read_format(read_file(source, reading), format, reading)
    elif format is not None or encoding is not None:
        raise InputError(f"format= and encoding= are for files, not for a {type(source).__name__}")
    else:
        edges = read_object(source, reading)
    graph = settle(edges, nodelist, reading)
    reading.issue_warnings()
    return graph
