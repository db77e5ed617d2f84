"""Telling comments from edges whose first name starts with # or %, as hashtags do."""

import re

import numpy as np

from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import INTEGER, WHITESPACE, Array, Rows
from apspstore.sources.tables.kinds import OTHER

MARKS = b"#%"


def strip_trailing_comments(text: bytes) -> bytes:
    """Cut `1 2 # why` down to its edge."""
    if b"#" not in text or not re.search(rb"# (?<=[ \t]# )", text):
        return text
    cell = rb'(?:"[^"\n]*+"|[^#\s]\S*+)[ \t]++'
    return re.sub(rb"(?m)^([ \t]*+(?!%)(?:" + cell + rb"){2,}+)# .*", rb"\1", text)


def are_remarks(marked: Rows) -> Array:
    """Among rows that start with a mark, those where a space, a rule or nothing follows it."""
    leads = marked.columns(0)
    return np.isin(leads.array[leads.starts + 1], list(b" \t\n#%-=*!"))


def marked_edges(
    marked: Rows, plain: Rows, inside: Array, separator: str, reading: Reading
) -> Array:
    """Which marked rows are edges. All rows given have the table's width.

    `inside` tells which of them stand below the header or the first plain edge.
    """
    width = int(marked.widths[0])
    fits = np.ones(len(marked), dtype=bool)
    numbered = False
    for position in range(min(width, 100) if len(plain) else 0):
        kinds = plain[:1000].columns(position).numbers()[0]
        if position == 0:
            numbered = bool((kinds == INTEGER).all())
        elif (kinds != OTHER).all() and (position > 1 or len(plain) > 9 or separator == WHITESPACE):
            fits &= marked.columns(position).numbers()[0] != OTHER
    if not fits.any():
        return fits

    # A name is known to be one if it also stands where no comment could start.
    remarks = are_remarks(marked)
    known = set()
    for heads in (plain.columns(1), marked[fits & (inside | ~remarks)].columns(1)):
        known.update(heads[heads.start_with(MARKS)].distinct()[0].strings())
    distinct, codes = marked.columns(0).distinct()
    leads = distinct.strings()
    sure = fits & np.array([lead in known for lead in leads])[codes]
    if numbered:
        # What is left of `#3 4` is an edge that someone took out.
        taken_out = np.array([lead[1:].isdigit() for lead in leads])[codes]
        fits &= ~remarks & ~taken_out

    # Comments are a custom of lists with spaces. Inside a CSV file, a row that fits is an edge.
    spaced = separator == WHITESPACE
    edges = fits & (~remarks | (inside & (not spaced)))
    if len(skipped := np.flatnonzero(fits & inside & ~edges & ~sure)):
        reading.warn(
            f"line {marked.line(skipped[0])} was skipped as a comment, though it could be an edge; "
            "put a name that starts with # or % in quotes"
        )
    encoded = np.array([bool(re.match("%[0-9A-F]{2}", lead)) for lead in leads])[codes]
    unusual = (remarks & ~sure) | ((spaced | ~inside) & ~encoded & (not known))
    if len(doubtful := np.flatnonzero(edges & unusual)):
        reading.warn(
            f"line {marked.line(doubtful[0])} was read as an edge, though it could be a comment; "
            "move a comment to the top with a space after its # or %, or put such a name in quotes"
        )
    return edges | sure
