"""METIS graphs: a header `n m [fmt [ncon]]`, then line i lists the neighbours of node i.

The three digits of `fmt` say whether a line starts with a node size, whether `ncon` node weights
follow, and whether each neighbour is followed by an edge weight. An empty line is a node too.
"""

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Rows, split
from apspstore.sources.tables.values import cell_weights
from apspstore.sources.weights import HOPS, wants_own_weights

_HEADER = "the METIS header `nodes edges [fmt [ncon]]`; for another format pass format="


def read(text: bytes, reading: Reading) -> Edges:
    rows = split(text, blanks=True)
    rows = rows.without(rows.start_with(b"%"))
    filled = np.flatnonzero(rows.widths)
    if not len(filled):
        raise reading.error(f"the file is empty, but expected {_HEADER}")
    n, m, skip, weighted = _header(rows[filled[:1]], reading)
    body = rows[filled[0] + 1 :]
    extra = body[n:]
    extra.require(extra.widths == 0, f"only {n:,} lines of nodes, as the header declares", reading)
    body = body[:n]
    if len(body) < n - 1:
        reading.check_count("nodes", n, len(body), rows.line(filled[0]))

    listed = body[body.widths > 0]
    listed.require(listed.widths >= skip, f"{skip} node weights first", reading)
    if weighted:
        listed.require((listed.widths - skip) % 2 == 0, "a weight after each neighbour", reading)
    tails, places = body.cells_from(skip)
    step = 1 + weighted
    tails, neighbours = tails[::step], rows.cells[places[::step]]
    edges = Edges(
        np.arange(1, n + 1),
        tails,
        neighbours.node_numbers(n, reading),
        directed=True,
        because="as asked",
        line=neighbours.line,
    )
    if wants_own_weights(weighted, reading):
        edges.values = cell_weights(rows.cells[places[1::2]], reading)
    edges.weight = HOPS if edges.values is None else "the edge weights of the file"

    loops = np.count_nonzero(edges.tails == edges.heads)
    if len(tails) not in (2 * m, 2 * m - loops) and not (reading.directed and len(tails) == m):
        line = rows.line(filled[0])
        reading.check_count("ends of edges (two for each)", 2 * m, len(tails), line)
    if len(body) == n - 1:  # an editor may have trimmed the last line, if it was empty
        reading.warn(f"the header declares {n:,} nodes, and the last has no line; it was kept")
    edges.must_be_symmetric = reading.directed is None
    return edges


def _header(header: Rows, reading: Reading) -> tuple[int, int, int, bool]:
    """Nodes, edges, the numbers before a line's neighbours, and whether edges have weights."""
    header.require((header.widths >= 2) & (header.widths <= 4), _HEADER, reading)
    numbers = header.columns(*range(header.widths[0])).integers(_HEADER, reading).tolist()
    n, m, code, node_weights = [*numbers, 0, 0][:4]
    valid = code in (0, 1, 10, 11, 100, 101, 110, 111) and 0 <= node_weights < 2**31
    header.require(np.array([valid]), _HEADER, reading)
    reading.check_nodes(n, header.line(0))
    return n, m, code // 100 + code // 10 % 10 * max(node_weights, 1), code % 10 == 1
