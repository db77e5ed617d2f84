"""What cells of text mean as node names and as weights."""

import re
import unicodedata
from itertools import islice
from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources import names as naming
from apspstore.sources.graph import Names
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Array, Cells
from apspstore.sources.tables.kinds import COMMA_DECIMAL, DECIMAL, INTEGER, OTHER, PADDED_INTEGER
from apspstore.sources.weights import as_weights

_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WHOLE = re.compile(r"-?(?:(?:0|[1-9][0-9]*)(?:\.0+)?|[0-9](?:\.[0-9]+)?[eE]\+[0-9]+)")
_DRESSED = re.compile(r"\d+|[1-9]\d{0,2}(?:[,.'\s]\d{3})+")  # 1,234, or digits of any script
_DIGITS = re.compile(r"-?[0-9]+")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\xad"))


def cell_names(cells: Cells, reading: Reading) -> tuple[Names, Array]:
    """The distinct names, and each cell's index among them: -1 if `missing=` names it."""
    if reading.missing is None:
        return _names(cells, reading)
    distinct, codes = cells.distinct()
    return naming.of_present(
        reading.are_missing(distinct.strings())[codes], lambda rows: _names(cells[rows], reading)
    )


def _names(cells: Cells, reading: Reading) -> tuple[Names, Array]:
    kinds, ids = cells[:: len(cells) // 64 + 1].numbers()
    if not kinds.any() and ids.max(initial=0) <= len(cells):
        # Small ids index a table, which is quicker than hashing them.
        kinds, ids = cells.numbers()
        if not kinds.any():
            return naming.number_integers(ids)
    distinct, codes = cells.distinct()
    kinds, ids = distinct.numbers()
    if not kinds.any():
        return ids, codes
    texts, line = distinct.strings(), distinct.line
    if "" in texts:
        raise reading.error(
            "a node's name is empty; fill it in, remove a row that is no edge, such as a total, "
            "or pass missing='' to keep only the row's other node",
            line(texts.index("")),
        )
    joined = "\0".join(texts)
    _note_letter_case(texts, joined, reading)
    names: list[Any] = texts if joined.isascii() else _unify(texts, reading)
    if all(map(_WHOLE.fullmatch, names)):
        names = _whole_numbers(names, reading)
    if doubt := _odd_name(names, joined):
        reading.warn(f"the name {shown(texts[doubt[0]])} on line {line(doubt[0])} {doubt[1]}")
    if (names is not texts or '"' in joined) and len(set(names)) < len(names):
        names, merged = naming.number_objects(names)
        codes = merged[codes]
    return names, codes


def _note_letter_case(texts: list[str], joined: str, reading: Reading) -> None:
    """Bern and bern may be a slip, but genes and titles do differ in no more than that."""
    lowered = joined.lower()
    if lowered == joined or len(set(keys := lowered.split("\0"))) == len(texts):
        return
    seen: dict[str, str] = {}
    for key, text in zip(keys, texts, strict=True):
        if (twin := seen.setdefault(key, text)) != text:
            reading.note(f"letter case counts, so {shown(twin)} and {shown(text)} are two nodes")
            break


def _unify(texts: list[str], reading: Reading) -> list[str]:
    """Where Unicode holds two of the names to be the same text, spell both in composed form."""
    texts = [text if text.isascii() else text.strip("\xa0\u3000") or text for text in texts]
    composed = [unicodedata.normalize("NFC", text) for text in texts]
    if len(set(composed)) < len(set(texts)):
        reading.note("names that differ only in how their accents are encoded are one node")
        texts = composed
    seen: dict[str, str] = {}
    for text in texts:
        look = unicodedata.normalize("NFKC", text.translate(_INVISIBLE))
        twin = seen.setdefault(" ".join(look.split()), text)
        if twin != text:
            reading.warn(f"{shown(twin)} and {shown(text)} look alike, but are two nodes")
            break
    return texts


def _whole_numbers(texts: list[str], reading: Reading) -> list[Any]:
    """Integers, for ids that may have passed through floats on their way: 7.0, 7.000e+00."""
    if all(map(naming.INTEGER.fullmatch, texts)):
        return list(map(int, texts))
    floats = list(map(float, texts))
    if not all(value.is_integer() and abs(value) < 2**53 for value in floats):
        return texts
    for text, value in zip(texts, floats, strict=True):
        if "E" in text and value >= 1e11:
            reading.warn(f"a spreadsheet may have rounded ids such as {text}, and merged nodes")
            break
    say = reading.note if len(set(floats)) == len(floats) else reading.warn
    say("ids written as whole decimals were read as integers, so 7.0 is the node 7")
    return list(map(int, floats))


def _odd_name(names: list[Any], joined: str) -> tuple[int, str] | None:
    """A name that is more likely a fault of the file than a node, and why."""
    if not names or not isinstance(names[0], str):
        return None
    if "\n" in joined or '"' in joined:
        for code, name in enumerate(names):
            if "\n" in name or (name.startswith('"') and name.count('"') == 1):
                return code, "may come from a quote that was left open"
    # Ids with leading zeros, such as postal codes, are common and no fault.
    odd = (code for code, name in enumerate(names) if not _DIGITS.fullmatch(name))
    few = list(islice(odd, 3 + len(names) // 1000))
    rare = len(few) < 3 + len(names) // 1000 and len(names) >= 4 * len(few)
    if few and (
        rare or (any(map(_DIGITS.fullmatch, names[:99])) and all(map(_DRESSED.fullmatch, names)))
    ):
        return few[0], (
            "is no plain integer as other ids are, so all of them were kept as text; "
            f"if it stands for no node, pass missing={shown(names[few[0]])}"
        )
    return None


def cell_weights(cells: Cells, reading: Reading, *, semicolons: bool = False) -> Any:
    """An array of numbers; or, if some cell is none, a list that holds that cell's text."""
    kinds, values = cells.numbers()
    if kinds.max(initial=INTEGER) <= PADDED_INTEGER:
        return values
    weights = np.where(kinds <= PADDED_INTEGER, values, values.view(np.float64))
    if len(others := np.flatnonzero(kinds == OTHER)):
        commas = semicolons or (kinds == COMMA_DECIMAL).any()
        texts = cells[others].strings()
        weights[others] = as_weights(
            [text.replace(",", ".") for text in texts] if commas else texts
        )
        if len(bad := np.flatnonzero(np.isnan(weights))):
            shown_as_typed = weights.tolist()
            shown_as_typed[bad[0]] = cells.string(int(bad[0]))
            return shown_as_typed
    _check_decimal_marks(cells, kinds, semicolons, reading)
    return weights


def _check_decimal_marks(cells: Cells, kinds: Array, semicolons: bool, reading: Reading) -> None:
    """1,234 and 1.234 are each a thousand times more in one country than in another."""
    commas = np.flatnonzero(kinds == COMMA_DECIMAL)
    if not len(commas) and not semicolons:
        return
    points = np.flatnonzero(kinds == DECIMAL)
    if len(commas) and len(points):
        raise reading.error(
            f"the weights mix commas and points, as in {shown(cells.string(commas[0]))} and "
            f"{shown(cells.string(points[0]))}; write them without thousands separators",
            cells.line(commas[0]),
        )
    marked = commas if len(commas) else points
    if len(marked) and all(_GROUPED.fullmatch(cells.string(at)) for at in marked[:1000]):
        doubt = f"the mark in the weight {shown(cells.string(marked[0]))} may separate thousands"
        if not semicolons:
            raise reading.error(f"{doubt}; write it with a point or no mark", cells.line(marked[0]))
        reading.warn(f"{doubt}, but was read as the decimal mark")
    elif len(commas):
        reading.note("weights have decimal commas")
