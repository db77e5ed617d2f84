"""Tables of edges in memory: arrays, data frames, Arrow tables and lists of tuples."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.errors import InputTypeError
from apspstore.sources.edges import Array, Edges
from apspstore.sources.graph import Names
from apspstore.sources.names import number_integers, number_objects
from apspstore.sources.reading import Reading
from apspstore.sources.tables.columns import assign_roles, stated_directions
from apspstore.sources.weights import attribute_weights, is_number

_MATRIX = (
    "pass distances to apspstore.from_matrix, and an adjacency matrix as a sparse matrix, "
    "such as scipy.sparse.csr_array(matrix)"
)


def read_array(array: Any, reading: Reading) -> Edges:
    if np.ma.is_masked(array):
        raise reading.error("it has masked entries; drop or fill them")
    array = np.asarray(array)
    if array.dtype.names and array.ndim == 1:
        fields = array.dtype.names
        return _read(fields, len(fields), lambda at: array[fields[at]], reading)
    if array.ndim == 1 and (array.dtype == object or not array.size):
        return read_rows(array, reading)
    if array.ndim != 2:
        raise reading.error(f"a table of edges has two axes, and this has the shape {array.shape}")
    if reading.columns is None:
        _check_not_matrix(array.shape, lambda: array.diagonal().tolist(), reading)
        if len(array) in (2, 3) and array.shape[1] > 4:
            raise reading.error(f"its shape is {array.shape}, but each edge is a row; transpose it")
    return _read(None, array.shape[1], lambda at: array[:, at], reading)


def read_frame(frame: Any, reading: Reading) -> Edges:
    """A data frame of pandas or Polars."""
    labels = list(frame.columns)

    def column(at: int) -> Array:
        return np.asarray(frame.iloc[:, at] if hasattr(frame, "iloc") else frame[labels[at]])

    unnamed = labels == list(range(len(labels)))
    if reading.columns is None and (unnamed or labels == list(getattr(frame, "index", [])[:9999])):
        _check_not_matrix(
            frame.shape, lambda: [column(at)[at] for at in range(len(labels))], reading
        )
    return _read(None if unnamed else list(map(str, labels)), len(labels), column, reading)


def read_arrow(table: Any, reading: Reading) -> Edges:
    def column(at: int) -> Array:
        values = table.column(at)
        # NumPy would turn integers beside a null into floats.
        return objects(values.to_pylist()) if values.null_count else np.asarray(values)

    return _read(table.column_names, table.num_columns, column, reading)


def read_rows(source: Iterable[Any], reading: Reading) -> Edges:
    """Rows `(u, v)`, `(u, v, weight)` or `(u, v, attributes)`."""
    rows = list(source)
    for kind in set(map(type, rows)):
        if issubclass(kind, str | bytes) or not issubclass(kind, Sequence | np.ndarray):
            raise InputTypeError(
                f"an edge is a tuple (u, v) or (u, v, weight), not a {kind.__name__}"
            )
    width = len(rows[0]) if rows else 2
    if len(set(map(len, rows))) > 1:
        at = next(at for at, row in enumerate(rows) if len(row) != width)
        raise reading.error(f"row {at} is {shown(rows[at])}, but row 0 has {width} values")

    def column(at: int) -> Array:
        values = [row[at] for row in rows]
        if set(map(type, values)) == {int} and (array := np.array(values)).dtype.kind == "i":
            return array
        return objects(values)

    if width > 2 and reading.columns is None and all(isinstance(row[-1], Mapping) for row in rows):
        names, ends = _number_ends(column(0), column(1), reading)
        values, weight = attribute_weights([row[-1] for row in rows], reading)
        return Edges(names, ends[::2], ends[1::2], values, weight, nodes="implied")
    if reading.columns is None and not (rows and isinstance(rows[0], tuple) and width < 4):
        diagonal = lambda: [rows[at][at] for at in range(width)]  # noqa: E731
        _check_not_matrix((len(rows), width), diagonal, reading)
    return _read(getattr(rows[0], "_fields", None) if rows else None, width, column, reading)


def objects(values: Sequence[Any]) -> Array:
    return np.fromiter(values, dtype=object, count=len(values))


def _check_not_matrix(
    shape: tuple[int, ...], diagonal: Callable[[], list[Any]], reading: Reading
) -> None:
    if shape[0] != shape[1]:
        return
    if shape[0] not in (2, 3):
        raise reading.error(
            f"a dense {shape[0]} × {shape[0]} matrix is no table of edges; {_MATRIX}"
        )
    if all(is_number(value) and value == 0 for value in diagonal()):
        reading.warn(
            f"its rows were read as edges, though it looks like a matrix; pass columns= to "
            f"confirm, or {_MATRIX}"
        )


def _read(
    header: Sequence[str] | None, width: int, column: Callable[[int], Array], reading: Reading
) -> Edges:
    def is_numeric(at: int) -> bool:
        values = column(at)
        return values.dtype.kind in "iuf" or any(map(is_number, values[:1000]))

    roles = assign_roles(header, width, is_numeric, reading)
    names, ends = _number_ends(column(roles.tail), column(roles.head), reading)
    values = None if roles.weight is None else column(roles.weight)
    edges = Edges(names, ends[::2], ends[1::2], values, roles.phrase, nodes="implied")
    one_way = stated_directions(header, lambda at: number_objects(list(map(str, column(at)))))
    if one_way is not None:
        edges.directed, edges.because = one_way, "its column Type says so"
    return edges


def _number_ends(tails: Array, heads: Array, reading: Reading) -> tuple[Names, Array]:
    """The distinct names, and the index of each row's tail and head in turn."""
    columns = [_whole(column, reading) for column in (tails, heads)]
    integers = all(column.dtype == np.int64 for column in columns)
    ends = np.empty(2 * len(tails), dtype=np.int64 if integers else object)
    ends[::2], ends[1::2] = columns
    if integers:
        return number_integers(ends)
    try:
        names, codes = number_objects(ends.tolist())
    except TypeError as cause:
        raise InputTypeError(f"a node's name must be hashable: {cause}") from None
    for code, name in enumerate(names):
        if not isinstance(name, str | int) and _is_missing(name):
            raise reading.error(f"row {int((codes == code).argmax()) // 2} lacks a node: {name}")
    if all(isinstance(name, int | float) for name in names):
        # Rows of a float array, made into lists.
        floats: list[Any] = [name for name in names if isinstance(name, float)]
        if floats and all(name.is_integer() and abs(name) < 2**53 for name in floats):
            names = [int(name) for name in names]  # type: ignore[call-overload]
    return names, codes


def _is_missing(name: Any) -> bool:
    try:
        return name is None or bool(name != name)
    except TypeError:  # pandas.NA is neither true nor false
        return True


def _whole(column: Array, reading: Reading) -> Array:
    """A column of ids as int64, if it holds whole numbers that fit."""
    if column.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(column.dtype).nmant + 1)
        whole = (column == np.floor(column)) & (np.abs(column) < min(exact, 2.0**63))
        if not whole.all():
            row = int(whole.argmin())
            raise reading.error(
                f"row {row} has {shown(column[row])} for a node, which is no exact integer. "
                f"Check columns=; or, if this is no table of edges, {_MATRIX}"
            )
    elif column.dtype.kind in "mM":
        return objects(list(column))  # a cast would make integers of them
    elif column.dtype.kind not in "iu" or int(column.max(initial=0)) >= 2**63:
        return column
    return column.astype(np.int64, copy=False)
