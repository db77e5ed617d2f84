"""Files of names, decoded and cut into cells as graph files are."""

from typing import Any

from apspstore.sources.cells import split
from apspstore.sources.columns import named_ends
from apspstore.sources.files import as_text, read_file
from apspstore.sources.layout import SEPARATORS, find_layout
from apspstore.sources.reading import Reading


def read_pairs(source: Any, encoding: str | None = None) -> tuple[list[str], list[str]]:
    """The two columns of a file of pairs, as text. A header and comments are left out.

    Where a header names the source and the target, there may be other columns.
    """
    reading = Reading(encoding=encoding)
    text = as_text(read_file(source, reading), reading)
    layout = find_layout(text, SEPARATORS, reading, any_header=False)
    body = layout.body
    ends = named_ends(layout.header) if layout.header else None
    if layout.counts:
        raise reading.error("the first row is no pair of names like the rest")
    width = layout.width if ends else 2
    fits = (body.widths >= width) & body.end_by(width)
    expected = "two names; put a tab or a comma between names that hold spaces"
    body.require(fits, expected, reading)
    tails, heads = (body.columns(position) for position in ends or (0, 1))
    body.require((tails.ends > tails.starts) & (heads.ends > heads.starts), expected, reading)
    reading.issue_warnings()
    return tails.strings(), heads.strings()


def read_names(source: Any, encoding: str | None = None) -> list[str]:
    """The lines of a file, without blank ones, padding, or quotes around a whole line."""
    reading = Reading(encoding=encoding)
    text = as_text(read_file(source, reading), reading)
    names = split(text, "\0", quotes=True).cells.strings()  # the text holds no NUL
    reading.issue_warnings()
    return names
