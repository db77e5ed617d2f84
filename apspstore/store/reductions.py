"""Reductions and products over the whole matrix, one tile at a time.

A tile's rows and columns are positions in no particular order. Sums and extremes of the plain
distances come from the reader, which folds them without decoding most entries.
"""

import itertools
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from apspstore.base.memory import allocate
from apspstore.codec.decode.reader import Floats, Positions, Reader
from apspstore.errors import InputError
from apspstore.store.cast import Cast


class Matrix(NamedTuple):
    """A store or view, held open. Without a cast its values are ticks, until `lengths`."""

    reader: Reader
    transposed: bool
    cast: Cast | None

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.cast.dtype if self.cast else np.dtype(np.float64)

    def flipped(self) -> "Matrix":
        return self._replace(transposed=not self.transposed)

    def values(self, ticks: Floats) -> NDArray[Any]:
        if self.cast is None:
            return ticks
        return self.cast(self.reader.to_lengths(ticks), np.empty(ticks.shape, self.dtype))

    def lengths(self, result: NDArray[Any]) -> NDArray[Any]:
        return result if self.cast else self.reader.to_lengths(result)

    def pieces(self) -> Iterator[tuple[Positions, Positions, NDArray[Any]]]:
        """Rows, columns and values that cover each ordered pair once."""
        for rows, columns, ticks, mirrored in itertools.chain(*self.reader.tile_jobs()):
            values = self.values(ticks)
            if mirrored or not self.transposed:
                yield rows, columns, values
            if mirrored or self.transposed:
                yield columns, rows, values.T


def extreme(matrix: Matrix, pick: np.ufunc, axis: int | None) -> NDArray[Any]:
    """`pick` is `np.minimum` or `np.maximum`."""
    _require_entries(matrix, pick)
    return _fold(matrix, pick, axis, matrix.dtype)


def total(matrix: Matrix, dtype: DTypeLike | None, axis: int | None) -> NDArray[Any]:
    """The sum. Floats are added in 64 bits or more, and an integer sum never wraps."""
    result: Any = np.empty(0, matrix.dtype).sum().dtype if dtype is None else Cast(dtype).dtype
    if result.kind == "f":
        return _fold(matrix, np.add, axis, np.result_type(result, np.float64)).astype(result)
    if matrix.dtype.kind == "f":
        matrix = matrix._replace(cast=Cast(result, matrix.cast and matrix.cast.unreachable))
    sums = _fold(matrix, np.add, axis, result)
    terms, limit = matrix.reader.n ** (2 if axis is None else 1), np.iinfo(result).max
    if terms * (np.iinfo(matrix.dtype).max + 1) > limit or result.kind != matrix.dtype.kind:
        rough = _fold(matrix, np.add, axis, np.dtype(np.float64))
        if np.any(np.abs(rough - sums) > limit / 2):  # one that wrapped is off by more
            raise InputError(f"the sum does not fit {result}; pass dtype=float")
    return sums


def mean(matrix: Matrix, dtype: DTypeLike | None, axis: int | None) -> NDArray[Any]:
    if dtype is None:
        dtype = matrix.dtype if matrix.dtype.kind == "f" else np.float64
    result = Cast(dtype).dtype
    if result.kind != "f":
        raise InputError(f"a mean is a float, and {result} would truncate it")
    sums = total(matrix, np.result_type(result, np.float64), axis)
    sums /= matrix.reader.n ** (2 if axis is None else 1)
    return sums.astype(result)


def first_extreme(matrix: Matrix, pick: np.ufunc, axis: int | None) -> NDArray[Any]:
    """Where the extreme is. Of equals the lowest position counts, and NaN beats any number."""
    _require_entries(matrix, pick)
    n = matrix.reader.n
    if axis is None:
        first = np.argmin if pick is np.minimum else np.argmax
        row = int(first(extreme(matrix, pick, 1)))
        line = matrix.values(matrix.reader.line_ticks(row, matrix.transposed, np.empty(n)))
        return np.array(row * n + first(line), np.intp)
    best, place = np.zeros(n, matrix.dtype), np.arange(n, dtype=np.intp)  # the diagonal
    for rows, columns, values in (matrix if axis else matrix.flipped()).pieces():
        found, before = pick.reduce(values, axis=1), best[rows]
        best[rows] = after = pick(before, found)
        is_new = ~_same(before, after)
        is_earlier = _same(found, after) & (place[rows] > columns.min())
        wanted = np.flatnonzero(is_new | is_earlier)
        if len(wanted):
            order = np.argsort(columns)
            is_best = _same(values[wanted], after[wanted, None])
            earliest = columns[order[is_best.take(order, axis=1).argmax(axis=1)]]
            changed = rows[wanted]
            place[changed] = np.minimum(earliest, np.where(is_new[wanted], n, place[changed]))
    return place


def product(matrix: Matrix, operand: Any, on_left: bool) -> NDArray[Any]:
    """`operand @ matrix` or `matrix @ operand`, in one pass however many vectors there are."""
    n = matrix.reader.n
    x = np.asarray(operand.toarray() if hasattr(operand, "toarray") else operand)
    shared = -1 if on_left or x.ndim < 2 else -2
    if x.dtype.kind not in "biufc" or not x.ndim or x.shape[shared] != n:
        raise InputError(
            f"cannot multiply a matrix of shape {(n, n)} with {x.dtype} of shape {x.shape}"
        )
    dtype = np.result_type(x.dtype, matrix.dtype, np.float64)
    stacked = np.moveaxis(x, shared, 0)
    vectors = np.ascontiguousarray(stacked, dtype)
    vectors = vectors.reshape(n, -1) if x.ndim > 2 and n else vectors
    result = allocate(vectors.shape, dtype)
    result.fill(0)
    if result.size:
        for rows, columns, values in (matrix.flipped() if on_left else matrix).pieces():
            result[rows] += values @ vectors[columns]
    return np.moveaxis(matrix.lengths(result).reshape(stacked.shape), 0, shared)


def as_axis(axis: Any, allow_tuple: bool) -> int | None:
    """0 or 1, or None for both."""
    if axis is None:
        return None
    try:
        axes = [
            operator.index(i) for i in (axis if allow_tuple and type(axis) is tuple else [axis])
        ]
    except TypeError:
        axes = []
    # Not a TypeError, on which np.argmax would try again with a dense copy.
    if not axes or not all(-2 <= i < 2 for i in axes) or len({i % 2 for i in axes}) < len(axes):
        raise InputError(f"axis must be 0, 1 or None for a matrix, not {axis!r}")
    return axes[0] % 2 if len(axes) == 1 else None


def deliver(result: NDArray[Any], axis: int | None, out: Any, keepdims: bool) -> Any:
    """Shape a reduction's result as NumPy does."""
    if keepdims:
        result = np.expand_dims(result, (0, 1) if axis is None else axis)
    if out is None:
        return result[()]
    fits = isinstance(out, np.ndarray) and out.shape == result.shape and out.flags.writeable
    if fits and np.can_cast(result.dtype, out.dtype, "same_kind"):
        out[...] = result
        if out.dtype.kind not in "iu" or np.array_equal(out, result):
            return out
    raise InputError(
        f"out must be a writable array of shape {result.shape} that can hold {result.dtype}"
    )


def _fold(matrix: Matrix, step: np.ufunc, axis: int | None, dtype: np.dtype[Any]) -> NDArray[Any]:
    kind = dtype.type  # a ufunc takes no byte order
    matrix = matrix.flipped() if axis == 0 else matrix
    # Each row has the diagonal's 0, so to start from 0 changes no extreme. No distance is less.
    by_row = np.zeros(matrix.reader.n, kind)
    if matrix.cast:
        for rows, _, values in matrix.pieces():
            by_row[rows] = step(by_row[rows], step.reduce(values, axis=1, dtype=kind))
    elif step is not np.minimum:
        by_row[:] = matrix.reader.fold_ticks(step, matrix.transposed)
    return matrix.lengths(np.asarray(step.reduce(by_row, dtype=kind) if axis is None else by_row))


def _same(a: Any, b: Any) -> Any:
    """Equality, under which NaN is NaN. Only `astype(unreachable=nan)` brings any."""
    equal = a == b
    return equal | (np.isnan(a) & np.isnan(b)) if np.isnan(b).any() else equal


def _require_entries(matrix: Matrix, pick: np.ufunc) -> None:
    if not matrix.reader.n:
        raise InputError(f"a store with no nodes has no {pick.__name__}")
