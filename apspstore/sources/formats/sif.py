"""Cytoscape's simple interaction format: `node relation node [node ...]`, or a node alone.

If the file has a tab anywhere, tabs separate the cells and names may hold spaces.
"""

import re

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables.cells import WHITESPACE, split
from apspstore.sources.tables.columns import named_ends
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
    if named_ends(first) == (0, 2) and re.search("(?i)interaction|relation|type", first[1]):
        if len(first) > 3:
            raise reading.error("this is a table; pass format='tsv' and columns=(0, 2)", 1)
        reading.note(f"the header is {listed(first)}")
        rows = rows[1:]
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
    return Edges(names, tails, heads, because="SIF does not say")
