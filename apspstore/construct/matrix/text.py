"""A matrix in text: a table with or without names, or PHYLIP's; square or one triangle.

The file is read twice, a line at a time: once for its shape, and once for its numbers.
"""

import codecs
import contextlib
import csv
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.quoting import shown
from apspstore.errors import InputError
from apspstore.sources import files
from apspstore.sources.reading import Reading
from apspstore.sources.tables.header import looks_numeric
from apspstore.sources.workbook import WORKBOOK, sheet_as_text

_LONGEST_LINE = 1 << 26  # characters, enough for millions of columns
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null"}
_PHYLIP_NAME = 10  # characters, in its strict form


class _Row(NamedTuple):
    line: int
    cells: list[str]


class TextMatrix:
    """`n` and `columns` are known at once, and `names` once the rows have been read."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self._path, self._reading = path, reading
        self._unpacked: bytes | None = None
        self._marks: set[str] = set()
        self.names: list[str] = []
        self.columns: list[str] | None = None
        self._separator: str | None = None
        self._named, self._skipped = True, 0

        lines = self._lines()
        top = list(islice(lines, 8))
        if not top:
            raise reading.error("the file is empty")
        count = re.fullmatch(r"\s*([1-9][0-9]{0,17})\s*", top[0][1])
        self._phylip = bool(count)
        if count:
            self.n = int(count[1])
            reading.check_nodes(self.n, top[0][0])
            self._first, self._step = self._shape_of_phylip()
        else:
            self._survey_table(top, lines)
        lines.close()

    def rows(self) -> Iterator[NDArray[np.float64]]:
        """Each row at its full width, with NaN where the file has nothing."""
        n, count = self.n, 0
        for count, (line, cells) in enumerate(self._records(), 1):
            if count > n:
                break
            expected = self._first + self._step * (count - 1)
            if len(cells) > expected + self._named and not any(cells[expected + self._named :]):
                del cells[expected + self._named :]
            if self._named:
                self.names.append(self._decoded(cells.pop(0)))
            if len(cells) != expected:
                raise self._reading.error(
                    f"expected {expected:,} distances, and found {len(cells):,}", line
                )
            row = np.full(n, np.nan)
            start = n - expected if self._step < 0 else 0
            row[start : start + expected] = self._numbers(cells, line)
            if np.isnan(row[count - 1]):
                row[count - 1] = 0
            yield row
        self._reading.check_count("rows", n, count)
        if self._marks == {"grouped"}:
            self._reading.warn("its commas may separate thousands, but were read as decimal marks")

    def _records(self) -> Iterator[_Row]:
        if not self._phylip:
            for line, text in islice(self._lines(), self._skipped, None):
                yield _Row(line, self._split(text))
            return
        for at, (line, text) in enumerate(self._joined()):
            yield _Row(line, _phylip_cells(text, self._first + self._step * at))

    def _survey_table(self, top: list[tuple[int, str]], rest: Iterator[tuple[int, str]]) -> None:
        count, last = len(top), top[-1][1]
        for _, text in rest:
            count, last = count + 1, text
        bare = [re.sub(r'"[^"]*"', "", text) for _, text in top]
        usual = (mark for mark in "\t;,|" if 2 * sum(mark in text for text in bare) >= len(bare))
        self._separator = next(usual, None)
        if self._separator == "," and re.search(r"\d,\d+ +\d", "\n".join(bare)):
            self._separator = None  # decimal commas
        rows = [self._split(text) for _, text in top]
        if all(row[-1] == "" for row in (*rows, self._split(last))):
            rows = [row[:-1] for row in rows]  # a separator ends each row
        while len(rows) > 2 and _is_title(rows[0], rows[1], self._separator):
            self._reading.note(
                f"the title {shown(self._decoded(' '.join(rows[0]).strip()))} was skipped"
            )
            del rows[0]
            self._skipped += 1
        count -= self._skipped

        first = rows[0]
        has_text = not all(map(_is_entry, first[1:]))
        # A number in the corner is the first distance, unless the diagonal starts below it.
        titled = (
            has_text
            or not looks_numeric(first[0])
            or (len(rows) > 1 and _is_zero(rows[1][:2]) and not _is_zero(first[:1]))
        )
        text_in_front = not all(_is_entry(row[0]) for row in rows[1:])
        for header, named in ((True, True), (True, False), (False, False), (False, True)):
            n, body = count - header, rows[header:]
            if (has_text and not header) or (text_in_front and not named) or not body:
                continue
            if named and count == 1:
                continue
            if header and len(first) not in (n, n + named):
                continue
            if header and named and len(first) > n and not titled:
                continue
            if (
                header
                and not has_text
                and not named
                and first != [str(at + int(first[0] == "1")) for at in range(n)]
            ):
                continue  # more likely a table that has one row too many
            if header and not has_text and len(first) == n and named and first[0] != body[0][0]:
                continue
            if shape := _shape(n, [len(row) - named for row in body[:2]]):
                self.n, self._named, (self._first, self._step) = n, named, shape
                self.columns = list(map(self._decoded, first[-n:])) if header else None
                self._skipped += header
                return
        raise InputError(
            f"{self._path} is neither a .npy or HDF5 file nor a square or triangular table: it has "
            f"{count:,} rows, and {len(first):,} cells in the first. The rows and the columns must "
            "be the same nodes; for a graph, use apspstore.build"
        )

    def _shape_of_phylip(self) -> tuple[int, int]:
        n, records = self.n, [text for _, text in islice(self._joined(), 2)]
        for plain, (first, step) in product((True, False), _shapes(n)):
            rows = [
                text.split() if plain else _phylip_cells(text, first + step * at)
                for at, text in enumerate(records)
            ]
            fits = [
                len(row) - 1 == first + step * at and all(map(_is_entry, row[1:3]))
                for at, row in enumerate(rows)
            ]
            # `Seq 1` is a name, and not a name and a diagonal.
            if rows and all(fits) and (first not in (1, n) or _is_zero(rows[0][1:2]) or n == 2):
                return first, step
        raise self._reading.error(
            f"expected a PHYLIP matrix of {n:,} rows, each a name and its distances; "
            "for a graph, use apspstore.build",
            2,
        )

    def _joined(self) -> Iterator[tuple[int, str]]:
        """PHYLIP's rows, each of which may go on in indented lines."""
        start, parts = 0, list[str]()
        for line, text in islice(self._lines(), 1, None):
            if parts and not (text[0].isspace() and looks_numeric(text.split(None, 1)[0])):
                yield start, " ".join(parts)
                parts = []
            start = start if parts else line
            parts.append(text)
        if parts:
            yield start, " ".join(parts)

    def _split(self, text: str) -> list[str]:
        if '"' in text:
            spaced = self._separator is None
            reader = csv.reader(
                [text.strip() if spaced else text],
                delimiter=self._separator or " ",
                skipinitialspace=True,
            )
            try:
                return [cell.strip() for cell in next(reader)]
            except csv.Error as cause:
                raise self._reading.error(f"a quote may have been left open: {cause}") from None
        cells = text.split(self._separator)
        return [cell.strip() for cell in cells] if " " in text or "\xa0" in text else cells

    def _numbers(self, cells: list[str], line: int) -> list[float]:
        joined = "\0".join(cells)
        if "." in joined:
            self._marks.add("point")
        if "," in joined:
            self._marks.add(
                "comma" if re.search(r"(?<!\d)0,|,(?!\d{3}(?!\d))", joined) else "grouped"
            )
            cells = joined.replace(",", ".").split("\0")
        if "point" in self._marks and len(self._marks) > 1:
            raise self._reading.error(
                "the distances mix commas and points; write them without thousands separators", line
            )
        if "_" not in joined:
            with contextlib.suppress(ValueError):
                return list(map(float, cells))
        if bad := [cell for cell in cells if not _is_entry(cell)]:
            raise self._reading.error(
                f"expected a distance, not {shown(bad[0])}; use inf where there is no path", line
            )
        return [np.nan if cell.lower() in _BLANKS else float(cell) for cell in cells]

    def _decoded(self, name: str) -> str:
        """Bytes that were no UTF-8 are still in it, and are read as in any other text."""
        if name.isascii():
            return name
        raw = name.encode(errors="surrogateescape")
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode()
        self._reading.warn(
            "it is not UTF-8, so its names were read as Windows-1252; "
            "pass encoding='cp1252' to confirm, or name another encoding"
        )
        return raw.decode("cp1252", errors="replace")

    def _lines(self) -> Any:
        """The number and the text of each line that is neither empty nor a comment."""
        reading = self._reading
        try:
            with self._opened() as stream:
                start = stream.read(4096)
                files.check_not_binary(start, reading)
                stream.seek(0)
                encoding = codecs.lookup(
                    reading.encoding or files.marked_encoding(start) or "utf-8"
                ).name
                errors = "strict" if reading.encoding or encoding != "utf-8" else "surrogateescape"
                text = io.TextIOWrapper(stream, encoding, errors)
                for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                    if len(line) == _LONGEST_LINE or "\0" in line:
                        raise reading.error("it is neither text, nor a .npy or HDF5 file", number)
                    if not re.match(r'\ufeff?([\s,;"\x1a]*+$|[#%]++\s|"?sep=."?$)', line):
                        yield number, line.rstrip("\n\x1a").removeprefix("\ufeff")
        except UnicodeError as cause:
            raise reading.error(f"{cause}; name the file's encoding in encoding=") from None
        except (LookupError, TypeError):
            raise reading.error(f"the encoding {reading.encoding!r} is unknown") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as cause:
            raise reading.error(f"it is cut short or damaged: {cause}") from None

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        with self._path.open("rb") as file:
            start = file.read(16)
            file.seek(0)
            if start.startswith(b"PK\x03\x04"):  # a zip archive or a workbook, which is read whole
                if self._unpacked is None:
                    data = files.read_file(file, self._reading)
                    self._unpacked = (
                        sheet_as_text(data, self._reading) if re.match(WORKBOOK, data) else data
                    )
                yield io.BytesIO(self._unpacked)
                return
            unpack = next((way for magic, _, way in files.PACKED if re.match(magic, start)), None)
            yield unpack(file) if unpack else file


def _shapes(n: int) -> list[tuple[int, int]]:
    """The length of the first row, and how much longer each next one is."""
    return [(n, 0), (0, 1), (1, 1), (n, -1), (n - 1, -1)]


def _shape(n: int, lengths: list[int]) -> tuple[int, int] | None:
    return next(
        ((first, step) for first, step in _shapes(n) if lengths == [first, first + step][:n]), None
    )


def _is_entry(cell: str) -> bool:
    return looks_numeric(cell) or cell.lower() in _BLANKS


def _is_zero(cells: list[str]) -> bool:
    """Whether the last of these is."""
    return bool(cells) and looks_numeric(cells[-1]) and float(cells[-1].replace(",", ".")) == 0


def _is_title(row: list[str], below: list[str], separator: str | None) -> bool:
    """One cell of text, unless it is the first name of a lower triangle."""
    starts_triangle = sum(map(bool, below)) == 2 and bool(below[0]) and looks_numeric(below[1])
    return separator is not None and not (any(row[1:]) or _is_entry(row[0]) or starts_triangle)


def _phylip_cells(text: str, count: int) -> list[str]:
    """A name and its distances. A name may hold spaces, or touch the first distance."""
    cells = text.split()
    if len(cells) - 1 == count and all(map(_is_entry, cells[1:3])):
        return cells
    strict = [text[:_PHYLIP_NAME].strip(), *text[_PHYLIP_NAME:].split()]
    if len(strict) - 1 == count and all(map(_is_entry, strict[1:3])):
        return strict
    words = next((at for at, cell in enumerate(cells) if at and _is_entry(cell)), len(cells))
    return [" ".join(cells[:words]), *cells[words:]]
