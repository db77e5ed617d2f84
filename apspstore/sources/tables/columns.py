"""Which columns of a table hold the source, the target and the weight."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.quoting import shown
from apspstore.sources.reading import Reading, listed
from apspstore.sources.weights import HOPS, ID_WORDS, LENGTH_WORDS, choose_weight, find_name, words

# Words for the two ends of an edge, the most telling first.
_PLAIN_ENDS = [
    ({"source", "src"}, {"target", "tgt", "trg", "dst", "dest", "destination"}),
    ({"from"}, {"to"}),
    ({"origin", "orig"}, {"destination", "dest"}),
    ({"u"}, {"v"}),
]
# These also name dates and coordinates, so they count only beside a word for a node, or in front.
_VAGUE_ENDS = [
    ({"start"}, {"end"}),
    ({"parent"}, {"child"}),
    ({"i"}, {"j"}),
    ({"row"}, {"col", "column"}),
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"0"}, {"1"}),
]
_NODE_WORDS = {"node", "vertex", "id", "name"}


class Roles(NamedTuple):
    tail: int
    head: int
    weight: int | None
    phrase: str = HOPS


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """Two columns whose names differ in one telling word, as `from_id` and `to_id` do."""
    parts = [words(name) for name in header]
    front = [at for at, part in enumerate(parts) if not _is_aside(part)][:2]
    found = []
    for rank, (tail_words, head_words) in enumerate(_PLAIN_ENDS + _VAGUE_ENDS):
        heads = _stems(parts, head_words)
        for stem, tail in _stems(parts, tail_words).items():
            head = heads.get(stem, tail)
            if head == tail or not (stem or header[tail].strip("#% ").isalpha()):
                continue
            if not stem and tail_words == {"a"}:
                continue  # `a b` is the first edge of many a small example
            plain = set(stem) <= _NODE_WORDS and (
                rank < len(_PLAIN_ENDS) or bool({"node", "vertex"} & set(stem))
            )
            if plain or sorted((tail, head)) == front:
                found.append((not plain, len(stem), rank, tail, head))
    return min(found)[-2:] if found else None


def _stems(parts: list[tuple[str, ...]], ends: set[str]) -> dict[tuple[str, ...], int]:
    """For each column named with one of these words, the rest of its name."""
    return {
        part[:at] + part[at + 1 :]: column
        for column, part in reversed(list(enumerate(parts)))
        for at, word in enumerate(part[:8])
        if word in ends
    }


def _is_aside(part: tuple[str, ...]) -> bool:
    """Whether a column is a weight, or the unnamed index that data frames write."""
    return not part or part[0] == "unnamed" or part == ("edge", "id") or part[0] in LENGTH_WORDS


def assign_roles(
    header: Sequence[str] | None, width: int, is_numeric: Callable[[int], bool], reading: Reading
) -> Roles:
    given = [] if reading.columns is None else list(reading.columns)
    chosen = [_position(column, header, width, reading) for column in given]
    if len(set(chosen)) < len(chosen):
        raise reading.error(f"columns= gives one column twice: {listed(given)}")
    tail, head = chosen[:2] or _evident_ends(header, width, is_numeric, reading)
    others = [at for at in range(width) if at not in (tail, head)]

    weight: int | None
    if reading.weight is None:
        weight = None
    elif len(chosen) == 3:
        weight = chosen[2]
        if header and reading.weight != "auto" and weight not in find_name(reading.weight, header):
            raise reading.error("columns= and weight= name different weights; give only one")
    elif header is not None:
        if chosen and reading.weight == "auto":
            # Whoever names two columns has seen the rest: only one called weight is still evident.
            others = [at for at in others if header[at].lower() == "weight"]
        found = choose_weight(
            [header[at] for at in others], lambda at: is_numeric(others[at]), reading, table=True
        )
        weight = None if found is None else others[found]
    elif reading.weight == "auto" or (reading.weight == "weight" and len(others) == 1):
        weight = others[0] if others and not (chosen and reading.weight == "auto") else None
    else:
        raise reading.error(
            f"weight={reading.weight!r} names no column, since the table has no header; "
            "give positions, as in columns=(0, 1, 2)"
        )
    if weight is None:
        return Roles(tail, head, None)
    phrase = f"the column {shown(header[weight])}" if header else f"column {weight} (from 0)"
    return Roles(tail, head, weight, phrase)


def _position(column: int | str, header: Sequence[str] | None, width: int, reading: Reading) -> int:
    if not isinstance(column, str):
        if not 0 <= column < width:
            raise reading.error(f"columns= asks for {column}, but they run from 0 to {width - 1}")
        return int(column)
    found = find_name(column, header or [])
    if len(found) != 1:
        there = f"the header has {listed(header, 20)}" if header else "no header has that name"
        raise reading.error(f"columns= asks for one column {column!r}, but {there}")
    return found[0]


def _evident_ends(
    header: Sequence[str] | None, width: int, is_numeric: Callable[[int], bool], reading: Reading
) -> tuple[int, int]:
    if width < 2:
        raise reading.error("an edge needs two columns, and there is only one")
    if header is None:
        if width == 2 or (width == 3 and is_numeric(2)):
            return 0, 1
        problem = f"it has {width} columns and no header"
        if width == 3:
            problem = "its third column is no weight, and it has no header"
    else:
        if ends := named_ends(header):
            return ends
        parts = [words(name) for name in header]
        rest = [
            at for at in range(width) if not _is_aside(parts[at]) and header[at] != reading.weight
        ]
        if len(rest) == 2:
            return rest[0], rest[1]
        if width == 2 and not any(part and part[0] in LENGTH_WORDS for part in parts):
            return 0, 1
        # Three columns are two ends and a weight, unless the first one numbers the rows.
        if len(rest) == 3 and is_numeric(rest[2]):
            first, last = set(parts[rest[0]]), set(parts[rest[2]])
            if not (first <= ID_WORDS or last & _NODE_WORDS or width - rest[0] > 3):
                return rest[0], rest[1]
        problem = f"it is not clear which of {listed(header, 20)} are the ends of an edge"
    if width > 9:
        problem += " (for a matrix of distances, use from_matrix)"
    example = "(1, 2, 3)" if width > 3 else "(0, 1)"
    raise reading.error(
        f"{problem}; give the source, the target and any weight by name or by position from 0, "
        f"as in columns={example}, or name another format in format="
    )


def stated_directions(
    header: Sequence[str] | None, distinct: Callable[[int], tuple[Sequence[Any], NDArray[Any]]]
) -> NDArray[np.bool_] | None:
    """Which edges are one-way, if a column `Type` says so as in Gephi's tables."""
    for column in find_name("type", header or []):
        values, codes = distinct(column)
        kinds = [str(value).lower() for value in values]
        if kinds and set(kinds) <= {"directed", "undirected", "mutual"}:
            return np.array([kind == "directed" for kind in kinds])[codes]
    return None
