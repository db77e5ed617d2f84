"""Which columns of a table hold the source, the target and the weight."""

from collections.abc import Sequence
from typing import NamedTuple

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables.direction import about_direction, apply_direction
from apspstore.sources.tables.ends import find_ends
from apspstore.sources.tables.nodes import check_nodes, doubt_faces, without_gaps
from apspstore.sources.tables.table import Table
from apspstore.sources.weights import HOPS, choose_weight, find_name


class Roles(NamedTuple):
    tail: int
    head: int
    weight: int | None
    phrase: str = HOPS


def assign_roles(table: Table, reading: Reading, ends: tuple[int, int] | None = None) -> Roles:
    """`ends` are those that the source itself marks, as a data frame's index does."""
    header, width = table.header, table.width
    given = [] if reading.columns is None else list(reading.columns)
    chosen = [_position(column, header, width, reading) for column in given]
    if len(set(chosen)) < len(chosen):
        raise reading.error(f"columns= gives one column twice: {listed(given)}")
    tail, head = chosen[:2] or ends or find_ends(table, reading)
    others = [at for at in range(width) if at not in (tail, head)]

    weight: int | None
    if reading.weight is None:
        weight = None
    elif len(chosen) == 3:
        weight = chosen[2]
        if header and reading.weight != "auto" and weight not in find_name(reading.weight, header):
            raise reading.error("columns= and weight= name different weights; give only one")
    elif header is not None:
        if reading.weight == "auto":
            others = sorted(set(others) - about_direction(header))
        if chosen and reading.weight == "auto":
            # Whoever names two columns has seen the rest: only one called weight is still evident.
            others = [at for at in others if header[at].lower() == "weight"]
        found = choose_weight(
            [header[at] for at in others],
            lambda at: table.is_numeric(others[at]),
            reading,
            table=True,
        )
        weight = None if found is None else others[found]
    elif reading.weight == "auto" or (reading.weight == "weight" and len(others) == 1):
        weight = others[0] if others and not (chosen and reading.weight == "auto") else None
        if not chosen and head == 2:
            weight = None  # between the ends stands a relation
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


def apply_columns(edges: Edges, table: Table, roles: Roles, reading: Reading) -> Edges:
    """From one edge for each row to the edges that the table means."""
    titles = table.header and [table.header[roles.tail], table.header[roles.head]]
    if table.header is None:
        doubt_faces(edges, reading)
    check_nodes(edges, titles, reading)
    return without_gaps(apply_direction(edges, table, roles.weight, reading), reading)
