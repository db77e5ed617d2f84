"""Tables of edges in text: edge lists with any whitespace, CSV and TSV."""

import re
from functools import partial

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.formats import dictlist
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables import preamble
from apspstore.sources.tables.cells import WHITESPACE, Array
from apspstore.sources.tables.columns import Roles, assign_roles, named_ends, stated_directions
from apspstore.sources.tables.header import looks_numeric
from apspstore.sources.tables.kinds import OTHER
from apspstore.sources.tables.layout import SEPARATORS, Layout, find_layout
from apspstore.sources.tables.values import cell_names, cell_weights
from apspstore.sources.weights import is_number

_FORMAT_OF = {"\t": "tsv", WHITESPACE: "edgelist"}


def read(text: bytes, reading: Reading, separators: tuple[str, ...] = SEPARATORS) -> Edges:
    if not re.search(rb"\S", text):
        raise reading.error("the file is empty")
    if dictlist.matches(text):
        reading.format = "edgelist"
        return dictlist.read(text, reading)
    layout = find_layout(text, separators, reading)
    reading.format = _FORMAT_OF.get(layout.separator, "csv")
    body = layout.body
    claims = preamble.read_claims(layout, reading)
    roles = _find_roles(layout, claims, reading)
    _check_widths(layout, roles, reading)

    names, ends = cell_names(body.columns(roles.tail, roles.head), reading)
    edges = Edges(names, ends[::2], ends[1::2], weight=roles.phrase, nodes="implied")
    if roles.weight is not None:
        cells = body.columns(roles.weight)
        edges.values = cell_weights(cells, reading, semicolons=layout.separator == ";")
        edges.line = cells.line

    def distinct(position: int) -> tuple[list[str], Array]:
        cells, codes = body[body.widths > position].columns(position).distinct()
        return cells.strings(), codes

    one_way = stated_directions(layout.header, distinct)
    if one_way is not None and len(one_way) == len(body):
        edges.directed, edges.because = one_way, "its column Type says so"
    preamble.apply_claims(claims, edges, reading)
    if not len(body):
        reading.warn("it lists no edges")
    elif layout.header:
        _check_header_is_alone(layout, roles, edges, reading)
    elif reading.columns is None and not claims.konect:
        _doubt_bare_table(layout, edges, reading)
    return edges


read_whitespace = partial(read, separators=(WHITESPACE,))
read_csv = partial(read, separators=(";", ",", "\t", "|"))
read_tsv = partial(read, separators=("\t",))


def _find_roles(layout: Layout, claims: preamble.Claims, reading: Reading) -> Roles:
    if layout.width < 2:
        layout.body.require(layout.body.widths > 1, "two names with a separator between", reading)
    if claims.konect and reading.columns is None:
        return preamble.konect_roles(claims, layout.width, reading)

    def is_numeric(position: int) -> bool:
        # One number is enough: a column with faults is then refused for those, not passed over.
        rows = layout.body[:1000]
        if not rows.filled(position).all():
            rows = layout.body[layout.body.filled(position)][:1000]
        cells = rows.columns(position)
        if (cells.numbers()[0] != OTHER).any():
            return True
        return any(is_number(re.sub(r"[,.'\s]", "", cell)) for cell in cells[:10].strings())

    return assign_roles(layout.header, layout.width, is_numeric, reading)


def _check_widths(layout: Layout, roles: Roles, reading: Reading) -> None:
    body, width = layout.body, layout.width
    if (body.widths == width).all():
        return
    needed = 1 + max(roles.tail, roles.head, roles.weight or 0)
    fits = body.widths >= needed
    if reading.columns is None or layout.header:
        fits &= body.end_by(width)
        if layout.separator == WHITESPACE or not layout.header:
            fits &= body.widths >= width
    model = "the header" if layout.header else "the other rows"
    body.require(
        fits,
        f"{width} columns as in {model}; quote a name that holds the separator, "
        "or pass columns= or format=",
        reading,
    )


def _check_header_is_alone(layout: Layout, roles: Roles, edges: Edges, reading: Reading) -> None:
    assert layout.header
    titles = [layout.header[roles.tail], layout.header[roles.head]]
    nodes = [title for title in titles if isinstance(edges.names, list) and title in edges.names]
    if len(nodes) == 2:
        tail, head = map(list(edges.names).index, titles)
        layout.body.require(
            (edges.tails != tail) | (edges.heads != head), "an edge, not a second header", reading
        )
    if roles.weight is None and reading.columns is None and len(nodes) > bool(named_ends(titles)):
        reading.warn(
            f"{listed(titles)} was taken as the header, though {nodes[0]!r} is also a node; "
            "name them in columns= to confirm, or put a header above them"
        )


def _doubt_bare_table(layout: Layout, edges: Edges, reading: Reading) -> None:
    """Warn where a table without a header may not be what convention makes of it."""
    first, rows = layout.body.strings(0), len(layout.body)
    names, values = edges.names, edges.values
    if isinstance(names, np.ndarray):
        if rows > 4 and layout.width == 2 and _counts_the_rest(names, edges):
            reading.warn(
                f"the first row, {listed(first)}, was read as an edge but may count the nodes and "
                "edges; pass columns=(0, 1) to confirm, or remove it, or pass format='metis'"
            )
    elif all(isinstance(name, str) and looks_numeric(name) for name in names[:1000]) and any(
        "." in str(name) for name in names[:1000]
    ):
        reading.warn("the first two columns hold decimals, kept as names; check, and pass columns=")
    elif (
        (values is None or first == ["0", "1", "2"])
        and rows > 2
        and len(names) < 2 * rows
        and _stands_apart(edges)
    ):
        reading.warn(
            f"the first row, {listed(first)}, was read as an edge but may be a header; "
            "pass columns=(0, 1) to confirm, or name its columns in columns="
        )
    stamps = (
        isinstance(values, np.ndarray) and values.dtype.kind == "i" and reading.weight == "auto"
    )
    if stamps and values.min() > 5e8 and values.max() < 4 * float(values.min()) and rows > 4:
        reading.warn(
            "the third column was taken as the weight, but looks like Unix times; "
            "pass columns=(0, 1, 2) to confirm, or weight=None to count hops"
        )


def _counts_the_rest(names: Array, edges: Edges) -> bool:
    if names[edges.heads[0]] != len(edges.tails) - 1:
        return False
    highest = max(names[edges.tails[1:]].max(), names[edges.heads[1:]].max())
    return int(names[edges.tails[0]]) - int(highest) in (0, 1)


def _stands_apart(edges: Edges) -> bool:
    """Whether the first row's names, which have the first two codes, are in no other row."""
    return bool(edges.heads[0] == 1 and min(edges.tails[1:].min(), edges.heads[1:].min()) > 1)
