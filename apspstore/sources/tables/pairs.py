"""Files of names, decoded and cut into cells as graph files are."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from apspstore.errors import UnknownNodeError
from apspstore.sources.files import as_text, read_file
from apspstore.sources.names import from_text
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Array, split
from apspstore.sources.tables.layout import SEPARATORS, find_layout
from apspstore.sources.tables.titles import named_ends


def read_pairs(
    source: Any, position: Callable[[str], int], encoding: str | None = None
) -> tuple[Array, Array]:
    """The positions of the two columns of a file of pairs. A header and comments are left out.

    `position` looks a name up, or raises `UnknownNodeError`. Where a header names the source and
    the target, there may be other columns.
    """

    def is_node(name: str) -> bool:
        try:
            position(name)
        except UnknownNodeError:
            return False
        return True

    reading = Reading(encoding=encoding)
    text = as_text(read_file(source, reading), reading)
    layout = find_layout(text, SEPARATORS, reading, is_node)
    body = layout.body
    ends = named_ends(layout.header) if layout.header else None
    if layout.counts:
        raise reading.error("the first row is no pair of names like the rest")
    width = layout.width if ends else 2
    fits = (body.widths >= width) & body.end_by(width)
    expected = "two names; put a tab or a comma between names that hold spaces"
    body.require(fits, expected, reading)
    cells = body.columns(*(ends or (0, 1)))
    filled = cells.ends > cells.starts
    body.require(filled[::2] & filled[1::2], expected, reading)

    names, codes = cells.distinct()
    positions = np.empty(len(names), dtype=np.int64)
    for code, name in enumerate(names.strings()):
        try:
            positions[code] = position(name)
        except UnknownNodeError as unknown:
            raise UnknownNodeError(str(reading.error(str(unknown), names.line(code)))) from None
    reading.issue_warnings()
    return positions[codes[::2]], positions[codes[1::2]]


def read_names(source: Any, encoding: str | None = None) -> list[Hashable]:
    """The lines of a file, without blank ones, padding, or quotes around a whole line.

    They are integers if all of them are.
    """
    reading = Reading(encoding=encoding)
    text = as_text(read_file(source, reading), reading)
    names = split(text, "\0", quotes=True).cells.strings()  # the text holds no NUL
    reading.issue_warnings()
    return from_text(names)
