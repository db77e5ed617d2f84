"""An Excel workbook as the text of a table, to which the rules for text then apply."""

import csv
import io
import re
from typing import Any

from apspstore.base.quoting import shown
from apspstore.errors import Error
from apspstore.sources import files
from apspstore.sources.reading import Reading, listed

WORKBOOK = rb"(?s)PK\x03\x04.*?(xl/|\[Content_Types\]\.xml)"  # how one starts
_REFERENCE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)([0-9]+)["']""")
_BYTES_A_CELL = 32  # the reader fills the whole rectangle around a sheet's cells


def sheet_as_text(data: bytes, reading: Reading) -> bytes:
    """The first visible sheet with two columns or more, with tabs between its cells."""
    calamine = reading.extra("python_calamine", "excel", "a workbook")
    with files.open_zip(data, reading) as archive:
        for member in archive.namelist():
            _check_extent(archive.read(member), reading)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
        ]
        filled = [name for name in visible if book.get_sheet_by_name(name).width > 1]
        rows = book.get_sheet_by_name(filled[0]).to_python(skip_empty_area=True) if filled else []
    except (KeyboardInterrupt, SystemExit, Error):
        raise
    except BaseException as cause:  # a panic in Rust is no `Exception`
        raise reading.error(f"the workbook is cut short or damaged: {cause}") from cause
    if len(filled) > 1:
        reading.warn(
            f"the sheet {shown(filled[0])} was read, and not {listed(filled[1:])}; "
            "to read another, move it to the front or save it alone"
        )
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().replace("\0", "").encode() or b"\n"


def _check_extent(content: bytes, reading: Reading) -> None:
    if references := _REFERENCE.findall(content):
        letters = max({column.upper() for column, _ in references}, key=lambda c: (len(c), c))
        width = sum((letter - 64) * 26**at for at, letter in enumerate(letters[:9][::-1]))
        files.check_size(
            _BYTES_A_CELL * width * max(int(row[:18]) for _, row in references), reading
        )


def _cell(value: Any) -> Any:
    """A workbook has no integers, only whole floats."""
    if hasattr(value, "total_seconds"):
        value = value.total_seconds()
    return int(value) if isinstance(value, float) and value.is_integer() else value
