"""Text as rows of cells. A cell is a span of the text, so millions cost no Python objects."""

import os
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.quoting import shown
from apspstore.sources.files import line_at
from apspstore.sources.reading import Reading
from apspstore.sources.tables.kinds import INTEGER, PADDED_INTEGER

Array = NDArray[Any]

WHITESPACE = " "


def _kernels() -> ModuleType:
    from apspstore.sources.tables import scan

    return scan


@dataclass(frozen=True)
class Cells:
    text: bytes
    starts: NDArray[np.uint32]
    ends: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Cells":
        starts, ends = self.starts[which], self.ends[which]
        return Cells(self.text, np.ascontiguousarray(starts), np.ascontiguousarray(ends))

    @property
    def array(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.text, dtype=np.uint8)

    def line(self, cell: int) -> int:
        return line_at(self.text, int(self.starts[cell]))

    def string(self, cell: int) -> str:
        return self[cell].strings()[0]

    def quoted(self) -> NDArray[np.bool_]:
        return self.array[self.starts.astype(np.int64) - 1] == ord('"')

    def start_with(self, characters: bytes) -> NDArray[np.bool_]:
        wanted = np.zeros(256, dtype=bool)
        wanted[list(characters)] = True
        return wanted[self.array[self.starts]]

    def strings(self) -> list[str]:
        pool = np.zeros(int((self.ends - self.starts).sum()) + len(self), dtype=np.uint8)
        _kernels().gather(self.array, self.starts, self.ends, pool)
        joined = pool.tobytes().decode()
        strings = joined.split("\0")
        strings.pop()
        if '""' in joined:
            for cell in np.flatnonzero(self.quoted()).tolist():
                strings[cell] = strings[cell].replace('""', '"')
        return strings

    def distinct(self) -> tuple["Cells", NDArray[np.int32]]:
        """The distinct cells in order of appearance, and each cell's index among them."""
        text = self.text.ljust(16)  # one shape of array, so that the kernel compiles once
        words = np.ndarray(len(text) - 7, dtype=np.uint64, buffer=text, strides=(1,))
        seed = np.frombuffer(os.urandom(16), dtype=np.uint64)
        codes, firsts = np.empty((2, len(self)), dtype=np.int32)
        size = 16 << max(len(self).bit_length() - 7, 0)
        while True:
            slots, known = np.zeros(size, np.uint32), np.zeros((size // 2, 2), np.uint64)
            count = _kernels().number(
                words, self.starts, self.ends, seed, slots, known, codes, firsts
            )
            if count >= 0:
                return self[firsts[:count]], codes
            size *= 4

    def numbers(self) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """Each cell's kind and value. A decimal's value is there to be viewed as float64."""
        kinds, values = np.empty(len(self), dtype=np.uint8), np.zeros(len(self), dtype=np.int64)
        _kernels().parse(self.array, self.starts, self.ends, kinds, values, values.view(np.float64))
        return kinds, values

    def integers(self, what: str, reading: Reading) -> NDArray[np.int64]:
        kinds, values = self.numbers()
        if kinds.max(initial=INTEGER) > PADDED_INTEGER:
            cell = int((kinds > PADDED_INTEGER).argmax())
            raise reading.error(f"expected {what}, not {shown(self.string(cell))}", self.line(cell))
        return values

    def node_numbers(self, n: int, reading: Reading) -> NDArray[np.int64]:
        """Indexes from 0, for cells that number `n` nodes from 1."""
        numbers = self.integers("a node's number", reading)
        outside = (numbers < 1) | (numbers > n)
        if outside.any():
            cell = int(outside.argmax())
            raise reading.error(
                f"there is no node {numbers[cell]}: the header declares nodes 1 to {n}",
                self.line(cell),
            )
        return numbers - 1


@dataclass(frozen=True)
class Rows:
    """Some rows of a text, in its order: the index of each one's first cell, and its width."""

    cells: Cells
    firsts: NDArray[np.int64]
    widths: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(self.cells, self.firsts[which], self.widths[which])

    def line(self, row: int) -> int:
        return self.cells.line(int(self.firsts[row]))

    def strings(self, row: int, most: int = 1000) -> list[str]:
        first = int(self.firsts[row])
        return self.cells[first : first + min(int(self.widths[row]), most)].strings()

    def text_of(self, row: int) -> str:
        start, text = int(self.cells.starts[self.firsts[row]]), self.cells.text
        return text[text.rfind(b"\n", 0, start) + 1 : text.index(b"\n", start)].decode().strip()

    def filled(self, position: int) -> NDArray[np.bool_]:
        """Which rows have something at this position."""
        result = self.widths > position
        cells = self[result].columns(position)
        result[result.copy()] = cells.ends > cells.starts
        return result

    def end_by(self, width: int) -> NDArray[np.bool_]:
        """Which rows have nothing past this many cells."""
        rows, cells = self.cells_from(width)
        result = np.ones(len(self), dtype=bool)
        result[rows[self.cells.ends[cells] > self.cells.starts[cells]]] = False
        return result

    def columns(self, *positions: int) -> Cells:
        """The cells at these positions, row by row. Every row must have them."""
        if len(self) and positions == tuple(range(width := self.widths[0])):
            first, last = self.firsts[0], self.firsts[-1]
            if last - first == width * (len(self) - 1) and (self.widths == width).all():
                return self.cells[first : last + width]  # all cells, so no copy is needed
        starts = np.empty((len(self), len(positions)), dtype=np.uint32)
        ends = np.empty_like(starts)
        for at, position in enumerate(positions):
            starts[:, at] = self.cells.starts[position:][self.firsts]
            ends[:, at] = self.cells.ends[position:][self.firsts]
        return Cells(self.cells.text, starts.ravel(), ends.ravel())

    def cells_from(self, position: int) -> tuple[Array, Array]:
        """For every cell from this position on: its row, and its index in `cells`."""
        counts = np.maximum(self.widths - position, 0)
        rows = np.repeat(np.arange(len(self)), counts)
        shifts = self.firsts + position - (np.cumsum(counts) - counts)
        return rows, np.arange(len(rows)) + shifts[rows]

    def start_with(self, characters: bytes) -> NDArray[np.bool_]:
        """Which rows begin with one of these characters, outside quotes."""
        found = np.zeros(len(self), dtype=bool)
        if any(character in self.cells.text for character in characters):
            filled = np.flatnonzero(self.widths)
            leads = self.cells[self.firsts[filled]]
            hits = np.flatnonzero(leads.start_with(characters))
            found[filled[hits[~leads[hits].quoted()]]] = True
        return found

    def without(self, unwanted: NDArray[np.bool_]) -> "Rows":
        count = np.count_nonzero(unwanted)
        return self[count:] if unwanted[:count].all() else self[~unwanted]

    def require(self, fits: NDArray[np.bool_], expected: str, reading: Reading) -> None:
        """Refuse the first row that does not fit."""
        if not fits.all():
            row = int(fits.argmin())
            found = shown(self.text_of(row))
            raise reading.error(f"found {found}, but expected {expected}", self.line(row))


def split(
    text: bytes, separator: str = WHITESPACE, *, quotes: bool = False, blanks: bool = False
) -> Rows:
    """Cut the result of `files.as_text` into rows. Empty rows are kept only with `blanks`."""
    array = np.frombuffer(text, dtype=np.uint8)
    lines = breaks = 0
    for start in range(0, len(array), 1 << 18):  # in pieces that stay in the cache
        piece = array[start : start + (1 << 18)]
        lines += int(np.count_nonzero(piece == ord("\n")))
        breaks += int(np.count_nonzero((piece == ord(separator)) | (piece == ord("\t"))))
    starts, ends = np.empty((2, lines + breaks), dtype=np.uint32)
    firsts = np.empty(lines + 1, dtype=np.int64)
    rows = _kernels().split(array, ord(separator), quotes, blanks, starts, ends, firsts)
    cells = Cells(text, starts[: firsts[rows]], ends[: firsts[rows]])
    return Rows(cells, firsts[:rows], np.diff(firsts[: rows + 1]))
