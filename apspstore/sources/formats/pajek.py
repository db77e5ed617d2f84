"""Pajek networks: `*Vertices n`, then sections of arcs, edges, adjacency lists or a matrix.

Vertices are numbered from 1 and may have labels. A line without a weight has the weight 1.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.graph import Names
from apspstore.sources.names import from_text, labels_or_ids, unescaped
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Array, Cells, Rows, split
from apspstore.sources.tables.values import cell_weights
from apspstore.sources.weights import as_weights, wants_own_weights

_PROJECT_PARTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# What may stand where a weight was left out: how to draw the line.
_DRAWING = {"w", "c", "p", "s", "a", "ap", "l", "lp", "lr", "lphi", "lc", "la", "fos", "font"}
_DRAWING |= {"h1", "h2", "a1", "a2", "k1", "k2"}


class _Section(NamedTuple):
    """Edges, by the cells of the file that hold them."""

    tails: Array
    heads: Array
    places: Array  # a cell on each edge's line; it holds the weight where `weighted`
    weighted: Array
    one_way: bool


def read(text: bytes, reading: Reading) -> Edges:
    rows = split(text, quotes=True)
    rows = rows.without(rows.start_with(b"%"))
    titled = rows.start_with(b"*")
    if not len(rows):
        raise reading.error("the file is empty")
    rows[:1].require(titled[:1], "Pajek's `*Vertices`; for another format pass format=", reading)

    names: Names | None = None
    sections, first_mode, in_network = [], 0, True
    for start, end in pairwise([*np.flatnonzero(titled).tolist(), len(rows)]):
        title, body = rows[start : start + 1], rows[start + 1 : end]
        kind = title.strings(0)[0].lower()
        if kind in _PROJECT_PARTS or kind == "*network":
            in_network = kind == "*network"
        elif not in_network:
            continue
        elif kind == "*vertices":
            if names is not None:
                raise reading.error("a second network starts here; keep only one", title.line(0))
            names, first_mode = _vertices(title, body, reading)
        elif names is None:
            raise reading.error(f"found {shown(kind)} before `*Vertices`", title.line(0))
        elif kind in ("*arcs", "*edges"):
            sections.append(_pairs(body, len(names), kind == "*arcs", reading))
        elif kind in ("*arcslist", "*edgeslist"):
            sections.append(_lists(body, len(names), kind == "*arcslist", reading))
        elif kind == "*matrix":
            sections.append(_matrix(title, body, len(names), first_mode, reading))
        else:
            raise reading.error(f"the section {shown(kind)} is unknown", title.line(0))
    if names is None:
        raise reading.error("it has no line `*Vertices`")
    if not sections:
        reading.warn("it has no section of edges or arcs, so it may be cut short")
        sections.append(_pairs(rows[:0], 0, False, reading))
    return _joined(names, sections, rows.cells, reading)


def _joined(names: Names, sections: list[_Section], cells: Cells, reading: Reading) -> Edges:
    tails, heads, places, weighted = (np.concatenate([s[at] for s in sections]) for at in range(4))
    one_way = np.concatenate([np.full(len(part.tails), part.one_way) for part in sections])
    because = f"it lists {'arcs' if one_way.any() else 'edges'}"
    edges = Edges(names, tails, heads, directed=one_way, because=because, line=cells[places].line)
    if wants_own_weights(True, reading) and weighted.any():
        given = cell_weights(cells[places[weighted]], reading)
        edges.values = np.ones(len(tails), dtype=getattr(given, "dtype", object))
        edges.values[weighted] = given
        edges.weight = "the line values of the file" + ("" if weighted.all() else ", by default 1")
    return edges


def _vertices(title: Rows, body: Rows, reading: Reading) -> tuple[Names, int]:
    """The names, and how many vertices are of the first mode in a two-mode network."""
    title.require(np.isin(title.widths, (2, 3)), "`*Vertices` and their number", reading)
    counts = title.columns(*range(1, title.widths[0])).integers("a count", reading).tolist()
    n, first_mode = [*counts, 0][:2]
    reading.check_nodes(n, title.line(0))
    title.require(np.array([0 <= first_mode <= n]), "a first mode within the vertices", reading)
    numbers = body.columns(0).node_numbers(n, reading)
    fresh = np.zeros(len(body), dtype=bool)
    fresh[np.unique(numbers, return_index=True)[1]] = True
    body.require(fresh, "each vertex to be listed once", reading)
    labelled = body.widths > 1
    texts = body[labelled].columns(1)[np.argsort(numbers[labelled])].strings()
    labels = from_text(list(map(unescaped, texts)))
    return labels_or_ids(labels, np.arange(1, n + 1), "label", reading), first_mode


def _pairs(body: Rows, n: int, one_way: bool, reading: Reading) -> _Section:
    body.require(body.widths >= 2, "two vertices", reading)
    ends = body.columns(0, 1).node_numbers(n, reading)
    weighted = body.widths > 2
    thirds = body[weighted].columns(2)
    words = np.flatnonzero(~thirds.start_with(b"0123456789+-."))
    absent = [word.lower() in _DRAWING or word[:1] == "[" for word in thirds[words].strings()]
    weighted[np.flatnonzero(weighted)[words]] = np.logical_not(absent)
    return _Section(ends[::2], ends[1::2], body.firsts + 2 * weighted, weighted, one_way)


def _lists(body: Rows, n: int, one_way: bool, reading: Reading) -> _Section:
    owners, places = body.cells_from(1)
    tails = body.columns(0).node_numbers(n, reading)[owners]
    cells = body.cells[places]
    # A minus only changes how the line is drawn.
    unsigned = Cells(cells.text, cells.starts + cells.start_with(b"-"), cells.ends)
    heads = unsigned.node_numbers(n, reading)
    return _Section(tails, heads, places, np.zeros(len(places), dtype=bool), one_way)


def _matrix(title: Rows, body: Rows, n: int, first_mode: int, reading: Reading) -> _Section:
    """A zero is no edge. In a two-mode network, rows are the first mode and columns the second."""
    height, width = (first_mode, n - first_mode) if first_mode else (n, n)
    _, places = body.cells_from(0)
    reading.check_count("matrix entries", height * width, len(places), title.line(0))
    entries = np.flatnonzero(as_weights(cell_weights(body.cells[places], reading)) != 0)
    tails, heads = np.divmod(entries, max(width, 1))
    weighted = np.ones(len(entries), dtype=bool)
    return _Section(tails, heads + first_mode, places[entries], weighted, not first_mode)
