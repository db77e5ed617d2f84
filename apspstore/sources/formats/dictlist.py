"""The edge list that NetworkX writes by default: `a b {'weight': 3}`."""

import ast
import re
import warnings
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.names import from_text, number_objects, of_present
from apspstore.sources.objects.table import with_attributes
from apspstore.sources.reading import Reading

_START = re.compile(rb"(?:[ \t]*(?:#.*)?\n){0,100}+.*?[ \t,;](\{\}|\{'.*\})[ \t]*\n")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def matches(text: bytes) -> bool:
    return bool(_START.match(text[:20_000]))


def read(text: bytes, reading: Reading) -> Edges:
    if reading.columns is not None:
        raise reading.error("columns= does not apply to a list with attributes; use weight=")
    ends, records, lines = [], [], []
    attributes = cache(_attributes)
    for line, row in enumerate(text.decode().split("\n"), 1):
        front, brace, back = row.strip().partition("{")
        if not brace and (not front or front.startswith("#")):
            continue
        separator = front[-1:] if front[-1:] in ("\t", ",", ";") else None
        names = [name.strip() for name in front[:-1].split(separator)]
        record = attributes(brace + back)
        if len(names) != 2 or not all(names) or record is None:
            raise reading.error(
                f"found {shown(row)}, but expected two names and a dictionary of attributes; "
                "where names hold spaces, put tabs between the columns",
                line,
            )
        ends += names
        records.append(record)
        lines.append(line)
    gaps = np.zeros(len(ends), bool) if reading.missing is None else reading.are_missing(ends)
    texts, codes = of_present(gaps, lambda present: number_objects(list(compress(ends, present))))
    names_read = from_text(list(map(str, texts)))
    edges = Edges(names_read, codes[::2], codes[1::2], nodes="implied", line=lines.__getitem__)
    return with_attributes(edges, records, reading)


def _attributes(text: str) -> dict[Any, Any] | None:
    plain = re.sub(r"(?<=: )(-?inf|nan)\b", r"'\1'", _NUMPY_SCALAR.sub(r"\1", text))
    try:
        with warnings.catch_warnings(action="ignore"):
            record = ast.literal_eval(plain)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
