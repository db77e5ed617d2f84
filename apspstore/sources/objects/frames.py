"""Data frames and Arrow tables, whose index may hold the ends of the edges."""

from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Array, Edges
from apspstore.sources.objects.table import (
    Columns,
    check_not_matrix,
    objects,
    read_columns,
    read_rows,
    read_table,
)
from apspstore.sources.reading import Reading
from apspstore.sources.tables.header import asked_names
from apspstore.sources.tables.titles import named_ends
from apspstore.sources.weights import find_name


def read_series(series: Any, reading: Reading) -> Edges:
    """Of pandas: weights indexed by their edges, or else edges."""
    if series.index.nlevels < 2:
        return read_rows(series, reading)
    return read_frame(series.to_frame("weight" if series.name is None else series.name), reading)


def read_frame(frame: Any, reading: Reading) -> Edges:
    """A data frame of pandas or Polars."""
    labels = list(frame.columns)

    def column(at: int) -> Array:
        return np.asarray(frame.iloc[:, at] if hasattr(frame, "iloc") else frame[labels[at]])

    unnamed = labels == list(range(len(labels)))
    if reading.columns is None and (unnamed or labels == list(getattr(frame, "index", [])[:9999])):
        check_not_matrix(
            frame.shape, lambda: [column(at)[at] for at in range(len(labels))], reading
        )
    header, index = list(map(str, labels)), getattr(frame, "index", None)
    levels = list(index.names) if hasattr(frame, "iloc") and index is not None else []
    if levels in ([], [None]):
        return read_columns(None if unnamed else header, len(labels), column, reading)

    def with_levels(at: int) -> Array:
        return (
            column(at)
            if at < len(labels)
            else np.asarray(frame.index.get_level_values(at - len(labels)))
        )

    titles = [f"level {at}" if name is None else str(name) for at, name in enumerate(levels)]
    whole = Columns(header + titles, len(labels) + len(levels), with_levels)
    ends = _index_ends(whole, list(range(len(labels), whole.width)), None not in levels, reading)
    if ends or not all(find_name(name, header) for name in asked_names(reading)):
        return read_table(whole, reading, ends)
    return read_columns(None if unnamed else header, len(labels), column, reading)


def read_arrow(table: Any, reading: Reading) -> Edges:
    def column(at: int) -> Array:
        values = table.column(at)
        # NumPy would turn integers beside a null into floats.
        return objects(values.to_pylist()) if values.null_count else np.asarray(values)

    # pandas stores a frame's index as columns, and makes up names for levels that have none.
    names = table.column_names
    try:
        levels = [
            names.index(name)
            for name in table.schema.pandas_metadata["index_columns"]
            if name in names
        ]
    except (TypeError, KeyError, ValueError):
        levels = []
    made_up = [at for at, name in enumerate(names) if name.startswith("__index_level_")]
    whole = Columns(names, len(names), column)
    if levels and (ends := _index_ends(whole, levels, not made_up, reading)):
        return read_table(whole, reading, ends)
    kept = [at for at in range(len(names)) if at not in made_up]
    return read_columns([names[at] for at in kept], len(kept), lambda at: column(kept[at]), reading)


def _index_ends(
    table: Columns, levels: list[int], named: bool, reading: Reading
) -> tuple[int, int] | None:
    """The ends, if a frame's index holds one or both. The `levels` are columns of the table."""
    header = table.header or []
    columns = [at for at in range(table.width) if at not in levels]
    if reading.columns is not None or named_ends([header[at] for at in columns]):
        return None
    ends = named_ends(header)
    if ends is None and len(levels) > 1 and (named or len(columns) < 2):
        ends = levels[0], levels[1]
        if len(levels) > 2 or sum(not table.is_numeric(at) for at in columns) > 1:
            reading.warn(
                f"the index levels {shown(header[ends[0]])} and {shown(header[ends[1]])} were "
                "taken for the ends; name them in columns= to confirm, or name others"
            )
    elif ends is None and named and columns:
        ends = _index_and_first_column(table, levels[0], columns, reading)
    if ends:
        reading.note(f"the ends are {shown(header[ends[0]])} and {shown(header[ends[1]])}")
    return ends


def _index_and_first_column(
    table: Columns, level: int, columns: list[int], reading: Reading
) -> tuple[int, int] | None:
    """These are the ends if the first column's values are in the index, and not in the next."""
    header, ends = table.header or [], (level, columns[0])
    if len(columns) == 1 or (len(columns) == 2 and header[columns[1]] == reading.weight):
        return ends
    index, first = table.sample(level), set(table.sample(columns[0]))
    if first.isdisjoint(index) or not first.isdisjoint(table.sample(columns[1])):
        return None
    if table.is_numeric(columns[1]) and not table.is_numeric(columns[0]):
        return ends
    if index[:9] != list(map(str, range(len(index[:9])))):  # else it only numbers the rows
        reading.warn(
            f"the index {shown(header[level])} was not taken for an end, though it shares values "
            f"with {shown(header[columns[0]])}; name the ends in columns="
        )
    return None
