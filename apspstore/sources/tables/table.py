"""What the rules for tables need of one, whether it is text or in memory."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Array, Cells, Rows
from apspstore.sources.tables.kinds import OTHER
from apspstore.sources.tables.values import cell_weights
from apspstore.sources.weights import is_number

_SAMPLE = 1000  # rows


class Table(Protocol):
    header: Sequence[str] | None
    width: int

    def is_numeric(self, at: int) -> bool:
        """One number is enough: a column with faults is then refused for those, not passed over."""

    def sample(self, at: int) -> list[str]:
        """The text of the column's cells in `sampled_rows`."""

    def distinct(self, at: int) -> tuple[list[str], Array]:
        """The column's distinct texts, and each row's index among them."""

    def weights(self, at: int) -> Any:
        """The column as `Edges.values`."""


def sampled_rows(count: int) -> Array:
    """Rows from the start, where neighbours share nodes, and from all along the table."""
    spread = np.arange(_SAMPLE, count, count // _SAMPLE + 1)
    return np.append(np.arange(min(count, _SAMPLE)), spread)


class TextTable:
    def __init__(
        self, body: Rows, header: Sequence[str] | None, width: int, separator: str, reading: Reading
    ) -> None:
        self.header, self.width = header, width
        self._body, self._semicolons, self._reading = body, separator == ";", reading
        self._sampled = body[sampled_rows(len(body))]

    def is_numeric(self, at: int) -> bool:
        rows = self._body[:_SAMPLE]
        if not rows.filled(at).all():
            rows = self._body[self._body.filled(at)][:_SAMPLE]
        cells = rows.columns(at)
        if (cells.numbers()[0] != OTHER).any():
            return True
        return any(is_number(re.sub(r"[,.'\s]", "", cell)) for cell in cells[:10].strings())

    def sample(self, at: int) -> list[str]:
        return _padded(self._sampled, at).strings()

    def distinct(self, at: int) -> tuple[list[str], Array]:
        cells, codes = _padded(self._body, at).distinct()
        return cells.strings(), codes

    def weights(self, at: int) -> Any:
        return cell_weights(_padded(self._body, at), self._reading, semicolons=self._semicolons)


def _padded(rows: Rows, at: int) -> Cells:
    """A column, with an empty cell for each row that ends before it."""
    short = rows.widths <= at
    if not short.any():
        return rows.columns(at)
    cells = rows.cells[rows.firsts + np.where(short, 0, at)]
    cells.ends[short] = cells.starts[short]
    return cells
