"""Ids in a table that are not the nodes they seem: placeholders, two kinds, corners of faces."""

import os
from collections.abc import Sequence

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading
from apspstore.sources.tables.titles import named_ends
from apspstore.sources.weights import words

_GAPS = ["-", "--", "---", "?", ".", "\\N", "<NA>", "#N/A", "NaN", "NaT", "-1", "-999", "-9999"]
_GAP_WORDS = ["na", "n/a", "n.a.", "nan", "null", "none", "nil", "unknown", "missing", "undefined"]
_PLACEHOLDERS = {*_GAPS, *(spell(word) for word in _GAP_WORDS for spell in (str, str.upper))}
_PLACEHOLDERS |= {"None", "Null", "Unknown"}
_NEGATIVE_PLACEHOLDERS = (-1, -9, -99, -999, -9999, -99999)
_MOST_SPELLINGS = 3  # a table with more is about the words themselves

# Things that are numbered apart from each other.
_KINDS = "user customer item product movie film book song track artist author paper article actor"
_KINDS += " gene protein drug compound disease student course tag group order business game recipe"
# Words for the part that a node plays in an edge, which say nothing of its kind.
_PARTS = "parent child node vertex friend manager boss supervisor neighbor neighbour next prev"
_PARTS += " previous follower sender receiver recipient left right head tail first second other"
_PARTS += " home work winner loser buyer seller mother father predecessor successor citing cited"


def check_nodes(edges: Edges, titles: Sequence[str] | None, reading: Reading) -> None:
    """Apply `bipartite=`, or warn where it or `missing=` seems needed. `titles` name the ends."""
    if reading.missing is None:
        _doubt_placeholders(edges, reading)
    if reading.bipartite:
        _separate_sides(edges, reading)
    elif reading.bipartite is None and titles and _are_two_kinds(titles):
        _doubt_sides(edges, titles, reading)


def without_gaps(edges: Edges, reading: Reading) -> Edges:
    """Drop the edges with an end that `missing=` names, which has the index -1."""
    if reading.missing is not None:
        whole = (edges.tails >= 0) & (edges.heads >= 0)
        if gaps := len(whole) - np.count_nonzero(whole):
            reading.note(f"edges that lack an end were dropped: {gaps:,}")
            return edges.select(np.flatnonzero(whole))
    return edges


def _separate_sides(edges: Edges, reading: Reading) -> None:
    """Give each column nodes of its own."""
    names: list[str] = []
    sides = []
    for side, ends in (("left", edges.tails), ("right", edges.heads)):
        used = np.unique(ends[ends >= 0])
        sides.append(np.where(ends < 0, -1, np.searchsorted(used, ends) + len(names)))
        names += [f"{side}:{edges.names[code]}" for code in used.tolist()]
    edges.names, (edges.tails, edges.heads) = list(names), sides
    reading.note("the two sides number their nodes apart, so they are named left:1, right:1, ...")


def _doubt_placeholders(edges: Edges, reading: Reading) -> None:
    names, say = edges.names, reading.warn
    found: list[str | int]
    if isinstance(names, np.ndarray):
        negative = names[names < 0].tolist()
        found = negative if len(negative) == 1 and negative[0] in _NEGATIVE_PLACEHOLDERS else []
        if reading.source == "list of edges" and not 3 < len(names) > names.max(initial=0):
            say = reading.note  # code has chosen these ids, and not by counting
    else:
        found = sorted(_PLACEHOLDERS.intersection(names))
        if "NA" in found and all(len(str(name)) == 2 for name in names):
            found.remove("NA")  # Namibia, or North America
        if "-1" in found and "-2" in names:
            found.remove("-1")
    for name in found if len(found) <= _MOST_SPELLINGS else ():
        if not any(f"missing={name!r}" in doubt for doubt in reading.doubts):
            say(
                f"{shown(name)} was read as a node, but may stand for none; "
                f"pass missing={name!r} if so, or missing='' if it is one"
            )


def _are_two_kinds(titles: Sequence[str]) -> bool:
    parts = [words(title) for title in titles]
    kinds = ["".join(word for word in part if word not in ("id", "idx")) for part in parts]
    if not all(kinds) or named_ends(titles) or len(os.path.commonprefix(kinds)) > 3:  # noqa: RUF071
        return False
    if set(_PARTS.split()) & {*parts[0], *parts[1]} or kinds[0] in kinds[1] or kinds[1] in kinds[0]:
        return False
    return all(
        part[-1] in ("id", "idx") or kind.removesuffix("id").removesuffix("s") in _KINDS.split()
        for part, kind in zip(parts, kinds, strict=True)
    )


def _doubt_sides(edges: Edges, titles: Sequence[str], reading: Reading) -> None:
    on_side = np.zeros((2, len(edges.names) + 1), dtype=bool)
    on_side[0, edges.tails] = on_side[1, edges.heads] = True
    if len(shared := np.flatnonzero(on_side[:, :-1].all(axis=0))):
        name = shown(edges.names[shared[0]])
        reading.warn(
            f"{shown(titles[0])} {name} and {shown(titles[1])} {name} were read as one node; pass "
            "bipartite=True to keep the two sides apart, or bipartite=False to confirm"
        )


def doubt_faces(edges: Edges, reading: Reading) -> None:
    """Warn if three columns of ids are the triangles of a surface, in which two share each side."""
    names, thirds = edges.names, edges.values
    if not (isinstance(names, np.ndarray) and isinstance(thirds, np.ndarray) and len(thirds) > 3):
        return
    if thirds.dtype.kind not in "iu" or reading.weight != "auto" or reading.columns is not None:
        return
    top = max(int(names.max()), int(thirds.max()))
    if min(names.min(), thirds.min()) not in (0, 1) or top > 2 * len(thirds) + 1:
        return
    if min(int(names.max()), int(thirds.max())) < top // 2:
        return

    def sides_of(rows: slice) -> tuple[bool, np.ndarray]:
        corners = np.sort(
            [names[edges.tails[rows]], names[edges.heads[rows]], thirds[rows]], axis=0
        )
        low, middle, high = corners.astype(np.int64)
        keys = np.concatenate([low << 32 | middle, middle << 32 | high, low << 32 | high])
        return bool(((low < middle) & (middle < high)).all()), keys

    # A surface has about two faces for each vertex, and most graphs have more edges than that.
    if len(thirds) > 3 * (top + 1) or not sides_of(slice(1000))[0]:
        return
    proper, keys = sides_of(slice(None))
    uses = np.unique(keys, return_counts=True)[1]
    if proper and np.mean(uses == 2) >= 0.5 and np.mean(uses > 2) < 0.01:
        reading.warn(
            "the third column was taken as the weight, but the rows look like the triangles of a "
            "mesh; pass them to from_mesh with their points, or columns=(0, 1, 2) to confirm"
        )
