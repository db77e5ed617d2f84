"""Cytoscape's simple interaction format: `node relation node [node ...]`, or a node alone.

If the file has a tab anywhere, tabs separate the cells and names may hold spaces.
"""

import re

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables.cells import WHITESPACE, Rows, split
from apspstore.sources.tables.nodes import check_nodes, without_gaps
from apspstore.sources.tables.titles import named_ends, triple_ends
from apspstore.sources.tables.values import cell_names
from apspstore.sources.weights import wants_own_weights


def read(text: bytes, reading: Reading) -> Edges:
    wants_own_weights(False, reading)
    if b"\t" in text:
        text = re.sub(rb"\t(?<!\t\t)\t*+\n", b"\n", text)
    rows = split(text, "\t" if b"\t" in text else WHITESPACE, quotes=True)
    remarks = rows.start_with(b"#")
    leads = rows[remarks].columns(0)
    remarks[remarks] = np.isin(leads.array[leads.starts + 1], list(b" \n"))
    rows = rows.without(remarks)
    if not len(rows):
        raise reading.error("the file is empty")
    first = rows.strings(0)
    if len(first) > 2 and _is_header(first):
        reading.note(f"the header is {listed(first)}")
        rows = rows[1:]
        if len(first) > 3:
            # Pathway Commons' extended form: more columns, and then a table of the nodes.
            titles = np.flatnonzero(rows.start_with(b"P"))
            ends = titles[
                np.array(rows[titles].columns(0).strings(), dtype=object) == "PARTICIPANT"
            ]
            rows = rows[: ends[0]] if len(ends) else rows
            rows = Rows(rows.cells, rows.firsts, np.minimum(rows.widths, 3))
    rows.require(rows.widths != 2, "a node, a relation, and the nodes that it leads to", reading)

    if (rows.widths == 3).all():
        names, codes = cell_names(rows.columns(0, 2), reading)
        tails, heads = codes[::2], codes[1::2]
    else:
        owners, cells = rows.cells_from(0)
        positions = cells - rows.firsts[owners]
        named = positions != 1
        names, codes = cell_names(rows.cells[cells[named]], reading)
        is_head = positions[named] > 0
        tails, heads = codes[~is_head][owners[named][is_head]], codes[is_head]
    edges = Edges(names, tails, heads, because="SIF does not say")
    check_nodes(edges, None, reading)
    return without_gaps(edges, reading)


def _is_header(row: list[str]) -> bool:
    ends = [row[0], row[2]]
    named = named_ends(ends) == (0, 1) or triple_ends(row[:3]) == (0, 2)
    # A relation too may be called `interaction`, and join the nodes n1 and n2.
    plain = named_ends(row) == (0, 2) or not any(character.isdigit() for character in row[0])
    return named and plain and bool(re.search("(?i)interaction|relation|type|predicate", row[1]))
