"""Columns that say, row by row, which way an edge runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Array, Edges
from apspstore.sources.reading import Reading
from apspstore.sources.tables.table import Table
from apspstore.sources.weights import as_weights, is_length, words

_FORWARD, _BACKWARD, _BOTH = 1, 2, 3  # the arcs of a row, as bits


def _meanings(forward: str, backward: str, both: str) -> dict[str, int]:
    spellings = {_FORWARD: forward, _BACKWARD: backward, _BOTH: both}
    return {word: way for way, text in spellings.items() for word in text.split()}


_YES, _NO = "true t yes y 1", "false f no n 0"
_WAYS = _meanings(
    "directed oneway unidirectional forward forwards ft ab -> --> →",
    "reverse reversed backward backwards tf ba <- <-- ←",
    "undirected mutual twoway bidirectional bidirected both bothways <-> <--> -- ↔",
)
_ONE_WAY = _WAYS | _meanings(_YES, "-1", f"{_NO} reversible alternating") | {"": _BOTH}
_TWO_WAY = _WAYS | _meanings(_NO, "", _YES)
_LETTERS = _meanings("f", "t", "b")  # as in shapefiles of OpenStreetMap: from, to, both
_GEPHI = _meanings("directed", "", "undirected mutual")
# A column with one of these names is about direction, so a value that is not understood is a fault.
_CERTAIN = {
    **dict.fromkeys(["oneway", "directed", "unidirectional"], _ONE_WAY),
    **dict.fromkeys(["twoway", "bidirectional", "bidirected", "undirected", "bothways"], _TWO_WAY),
    **dict.fromkeys(["bidir", "bothdirections"], _TWO_WAY),
}
# These may be about something else, such as a compass or a sign, so their values must tell.
_POSSIBLE = {
    **dict.fromkeys(["direction", "dir", "directionality", "dirtravel", "traveldirection"], _WAYS),
    "directional": _ONE_WAY,
    "reversible": _TWO_WAY,
    "type": _GEPHI,
    "edgetype": _GEPHI,
}
_FILLERS = {"is", "flag", "osm", "tag"}
_REVERSE_WORDS = {"reverse", "rev", "backward", "back", "bwd", "return", "ba", "tf"}
_FORWARD_WORDS = {"forward", "fwd", "ab", "ft"}


class _Stated(NamedTuple):
    column: int
    ways: Array
    overridable: bool  # by `directed=True`


def about_direction(header: Sequence[str]) -> set[int]:
    """The columns that are neither an end nor the weight, unless the caller says so."""
    named = {at for at, name in enumerate(header) if _key(name) in _CERTAIN}
    return named | set(_reverse_columns(header).values())


def heads_directions(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether the first row is a header, since it has a name such as `oneway` above a yes or no."""
    answers = {*_YES.split(), *_NO.split()}
    cells = zip(first, second, strict=False)
    return len(first) > 2 and any(_key(a) in _CERTAIN and b.lower() in answers for a, b in cells)


def apply_direction(edges: Edges, table: Table, weight: int | None, reading: Reading) -> Edges:
    """The edges as the table's columns direct them. `edges` has one for each row."""
    header = table.header or []
    reverses = _reverse_columns(header)
    if weight in reverses:
        return _with_reverse_weights(edges, table, weight, reverses[weight], reading)
    if reading.directed is False or not len(edges.tails):
        return edges
    stated = _stated(table, edges, weight, reading)
    costs = [pair for pair in reverses.items() if is_length(header[pair[0]])]
    if stated is None and costs:
        # Another column is the weight, but the signs of the costs still tell which arcs there are.
        cost, reverse = costs[0]
        forward, backward = (~(_plain_numbers(table, at) < 0) for at in (cost, reverse))
        if not (forward & backward).all():
            stated = _Stated(reverse, forward * _FORWARD + backward * _BACKWARD, False)
    if stated is None:
        return edges
    edges.because = f"its column {shown(header[stated.column])} says so"
    if stated.overridable:
        edges.directed = stated.ways == _FORWARD
        return edges
    forward, backward = stated.ways & _FORWARD > 0, stated.ways & _BACKWARD > 0
    if _listed_twice(edges, stated.ways == _BOTH):
        backward = stated.ways == _BACKWARD  # each direction has its own row, and its own weight
    return _arcs(edges, forward, backward, edges.values)


def _key(name: str) -> str:
    return "".join(word for word in words(name) if word not in _FILLERS)


def _reverse_columns(header: Sequence[str]) -> dict[int, int]:
    """For a column such as `cost`, the one with the cost of the other direction."""
    parts = [("reverse", "cost") if name.lower() == "rcost" else words(name) for name in header]
    forward = {
        tuple(word for word in part if word not in _FORWARD_WORDS): at
        for at, part in enumerate(parts)
        if _REVERSE_WORDS.isdisjoint(part)
    }
    stems = [tuple(word for word in part if word not in _REVERSE_WORDS) for part in parts]
    return {
        forward[stem]: at
        for at, stem in enumerate(stems)
        if stem and stem != parts[at] and stem in forward and not {"id", "node"} & set(stem)
    }


def _plain_numbers(table: Table, at: int) -> Array:
    texts, codes = table.distinct(at)
    return as_weights([text.replace(",", ".") for text in texts])[codes]


def _stated(
    table: Table, edges: Edges, weight: int | None, reading: Reading, *, strict: bool = True
) -> _Stated | None:
    header = table.header or []
    keys = list(map(_key, header))
    columns = [at for known in (_CERTAIN, _POSSIBLE) for at, key in enumerate(keys) if key in known]
    for at in columns:
        if at == weight:
            continue
        meanings, title = (_CERTAIN | _POSSIBLE)[keys[at]], shown(header[at])
        texts, codes = table.distinct(at)
        values = list(map(_spelling, texts))
        if "b" in values and meanings in (_ONE_WAY, _WAYS):
            meanings = _LETTERS
        elif {"ft", "tf"} & set(values):
            meanings = _WAYS | {"": _BOTH, "n": 0}  # as in ArcGIS, where N closes the road
        unknown = [code for code, value in enumerate(values) if value not in meanings]
        if not unknown and (any(values) or keys[at] in _CERTAIN):
            if keys[at] == "oneway" and set(texts) == {"F", "T"} and reading.directed is None:
                reading.warn(
                    f"T and F in the column {title} were read as true and false, not as the "
                    "directions of a shapefile; pass directed=True to confirm"
                )
            ways = np.array([meanings[value] for value in values], dtype=np.uint8)[codes]
            return _Stated(at, ways, meanings is _GEPHI)
        if not (strict and unknown) or reading.directed is not None:
            continue
        way_on = "pass directed=True to make every row one-way, or directed=False for none"
        if keys[at] in _CERTAIN:
            row = int((codes == unknown[0]).argmax())
            raise reading.error(
                f"{shown(texts[unknown[0]])} in the column {title} is no known direction; write "
                f"yes, no or -1 for the reverse, or {way_on}",
                edges.line(row) if edges.line else None,
            )
        if meanings is _WAYS:
            reading.warn(
                f"the column {title} was ignored, since {shown(texts[unknown[0]])} is no known "
                f"direction; write forward, backward or both, or {way_on}"
            )
    return None


def _spelling(text: str) -> str:
    text = text.strip().lower().removesuffix(".0")
    if text in ("nan", "na", "none", "null", "<na>", "\\n"):
        return ""
    return "".join(words(text)) if text[:1].isalpha() else text


def _listed_twice(edges: Edges, two_way: Array) -> bool:
    """Whether every two-way edge has a row for each direction, as in OSMnx's tables."""
    tails, heads = edges.tails[two_way].astype(np.int64), edges.heads[two_way].astype(np.int64)
    there, back = tails << 32 | heads + 1, heads << 32 | tails + 1
    return bool(tails.sum() == heads.sum() and np.array_equal(np.sort(there), np.sort(back)))


def _with_reverse_weights(
    edges: Edges, table: Table, weight: int, reverse: int, reading: Reading
) -> Edges:
    """As in pgRouting, each direction has its cost, and a negative one means that it is closed."""
    assert table.header
    values = table.weights(reverse)
    forward, backward = (~(as_weights(column) < 0) for column in (edges.values, values))
    if reading.directed is not False and (
        stated := _stated(table, edges, weight, reading, strict=False)
    ):
        forward &= stated.ways & _FORWARD > 0
        backward &= stated.ways & _BACKWARD > 0
    title = shown(table.header[reverse])
    edges.weight += f", and {title} for the way back"
    edges.because = f"its column {title} says so"
    if not (forward & backward).all():
        reading.note("a direction with a negative cost is closed")
    return _arcs(edges, forward, backward, values)


def _arcs(edges: Edges, forward: Array, backward: Array, reverse_values: Any) -> Edges:
    """An arc along each `forward` row, and one against each `backward` row."""
    along, against = np.flatnonzero(forward), np.flatnonzero(backward)
    arcs = edges.select(np.append(along, against))
    arcs.tails[len(along) :], arcs.heads[len(along) :] = edges.heads[against], edges.tails[against]
    if reverse_values is not edges.values:
        if isinstance(reverse_values, np.ndarray) and isinstance(edges.values, np.ndarray):
            sides = as_weights(edges.values[along]), as_weights(reverse_values[against])
            arcs.values = np.concatenate(sides)
        else:
            arcs.values = [*arcs.values[: len(along)], *(reverse_values[at] for at in against)]
    arcs.directed = True
    return arcs
