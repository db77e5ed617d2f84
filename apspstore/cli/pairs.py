"""A file of pairs to query, under a header of any words."""

import io
from typing import Any

from apspstore.cli.messages import say
from apspstore.cli.names import TypedNames
from apspstore.errors import InputError, UnknownNodeError
from apspstore.sources import read_pairs
from apspstore.sources.files import as_text, read_file
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables.layout import SEPARATORS, find_layout


def read_named_pairs(source: str, names: TypedNames, encoding: str | None) -> tuple[Any, Any]:
    """As `read_pairs`, but a first row that names no node is a header, if pairs follow it."""
    reading = Reading(encoding=encoding)
    text = as_text(read_file(source, reading), reading)
    reading.issue_warnings()

    def pairs_in(text: bytes) -> tuple[Any, Any]:
        stream: Any = io.BytesIO(text)
        stream.name = reading.place
        return read_pairs(stream, names.position, "utf-8")

    try:
        return pairs_in(text)
    except (UnknownNodeError, InputError):
        layout = find_layout(text, SEPARATORS, reading, names.__contains__)
        rows = layout.body
        if layout.header or len(rows) < 2 or any(cell in names for cell in rows.strings(0)):
            raise
    # Its lines are left blank, so that an error further down names the right one.
    first, second = rows.line(0) - 1, rows.line(1) - 1
    lines = text.split(b"\n", second)
    lines[first:second] = [b""] * (second - first)
    pairs = pairs_in(b"\n".join(lines))
    header = listed(rows.strings(0))
    say(f"note: {reading.place}: the first row, {header}, names no node and is taken as a header")
    return pairs
