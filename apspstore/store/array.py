"""What a store shares with its `.T` and `astype` views: the interface of a read-only array."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from apspstore.base.memory import allocate
from apspstore.codec.decode.reader import Floats, Reader
from apspstore.errors import InputError, InputTypeError, PositionError
from apspstore.store import indexing, reductions, ufuncs
from apspstore.store.cast import Cast
from apspstore.store.indexing import INTEGERS, Block, Pairs

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

    from apspstore.store.jit import JitView

_CAST_AT_ONCE = 1 << 18  # entries, so that a narrow result never exists as float64
_BLOCK_ENTRIES = 1 << 20


class DistanceArray(NDArrayOperatorsMixin):
    """An n × n matrix of distances that reads like a NumPy array, and cannot be written.

    Reductions and `@` pass over the store once, in bounded memory. A product is float64, or
    complex, whatever the types of its factors.

    Other operators and ufuncs, as in `store < 3` or `np.isinf(store)`, give the whole n × n array
    that NumPy would, or raise `TooLargeError`. Any other NumPy function takes a dense copy first.
    """

    __hash__ = object.__hash__
    ndim = 2
    _n: int
    _transposed = False
    _cast: Cast | None = None

    def _reader(self) -> Reader:
        """Held for the length of a call, so that another thread may close the store meanwhile."""
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        return self._n, self._n

    @property
    def size(self) -> int:
        return self._n**2

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._cast.dtype if self._cast else np.dtype(np.float64)

    @property
    def T(self) -> "DistanceArray":
        """The view in which `[u, v]` is the distance from v to u."""
        return _View(self, not self._transposed, self._cast)

    def astype(self, dtype: DTypeLike, *, unreachable: Any = None) -> "DistanceArray":
        """A view whose values have another type, with `unreachable` in place of inf.

        Reading a distance that the type cannot hold raises `InputError`: nothing wraps or is
        truncated. Only a fraction in `float32` is rounded.
        """
        if unreachable is None and self._cast is not None:
            unreachable = self._cast.unreachable
        return _View(self, self._transposed, Cast(dtype, unreachable))

    @property
    def jit(self) -> "JitView":
        """An argument for your own `@numba.njit` function, in which `view[u, v]` is compiled.

        The view also has `shape` and `len`. A position out of bounds raises `PositionError`, and
        a closed store `ClosedError`. Numba can lose an error raised inside `prange` and leave that
        loop's results unwritten, so check positions before such a loop.
        """
        from apspstore.store.jit import JitView

        self._reader()
        if self._cast is not None:
            raise InputTypeError("compiled lookups are float64; take .jit of the store or its .T")
        return JitView(self)

    def __getitem__(self, key: Any) -> Any:
        if type(key) in INTEGERS:
            return self.row(key)
        reader = self._reader()
        values = self._read(reader, indexing.select(key, self._n), None)
        has_ellipsis = isinstance(key, tuple) and any(part is Ellipsis for part in key)
        return values if values.ndim or has_ellipsis else values[()]

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise ufuncs.read_only()

    def pairs(self, us: ArrayLike, vs: ArrayLike, *, out: NDArray[Any] | None = None) -> Any:
        """`self[us, vs]` for arrays of positions, into `out` if it is given."""
        us, vs = (indexing.as_positions(each, self._n) for each in (us, vs))
        return self._read(self._reader(), indexing.broadcast(us, vs, self._n), out)

    def row(self, u: int, *, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """`self[u]`, into `out` if it is given."""
        n = self._n
        if type(u) in INTEGERS and self._cast is None and 0 <= u < n:
            # The general way would take longer than decoding a row of a few thousand nodes.
            line = np.empty(n) if out is None else _checked(out, (n,), self.dtype)
            return self._reader().line(u, self._transposed, line)
        position = indexing.as_positions(u, n)
        if position.ndim:
            raise PositionError("row() takes one position; for several, use block()")
        selection = Block(indexing.checked(position, n), range(n), (n,))
        return self._read(self._reader(), selection, out)

    def block(self, rows: Any, columns: Any, *, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """Each of `rows` with each of `columns`, into `out` if it is given."""
        rows, columns = (indexing.as_positions(each, self._n) for each in (rows, columns))
        shape = rows.shape + columns.shape
        selection = Block(
            indexing.checked(rows, self._n), indexing.checked(columns, self._n), shape
        )
        return self._read(self._reader(), selection, out)

    def blocks(self, rows: int | None = None) -> Iterator[tuple[slice, NDArray[Any]]]:
        """The matrix from top to bottom, as pairs of a slice and the new array `self[slice]`.

        Each block has so many whole `rows`; by default, about a million entries.
        """
        return ((run, self[run]) for run in self._row_runs(rows))

    def _row_runs(self, rows: int | None) -> Iterator[slice]:
        self._reader()
        if rows is not None and (type(rows) not in INTEGERS or rows < 1):
            raise InputError(f"rows must be a positive integer, not {rows!r}")
        n, step = self._n, int(rows or max(1, _BLOCK_ENTRIES // max(1, self._n)))
        return (slice(top, min(top + step, n)) for top in range(0, n, step))

    def min(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy. The diagonal counts, so for the nearest other node see `Store.nearest`."""
        return self._reduce(reductions.extreme, np.minimum, axis, out, keepdims)

    def max(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy: inf if a pair has no path."""
        return self._reduce(reductions.extreme, np.maximum, axis, out, keepdims)

    def argmin(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        """As in NumPy: the first of equals, and without `axis` a position in the flat matrix."""
        return self._reduce(reductions.first_extreme, np.minimum, axis, out, keepdims)

    def argmax(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        """As `argmin`. A pair with no path is the farthest."""
        return self._reduce(reductions.first_extreme, np.maximum, axis, out, keepdims)

    def sum(
        self, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
    ) -> Any:
        """As in NumPy: inf if a pair has no path. An integer sum raises where it would wrap."""
        return self._reduce(reductions.total, dtype, axis, out, keepdims)

    def mean(
        self, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
    ) -> Any:
        """As in NumPy: the diagonal counts, and the mean is inf if a pair has no path."""
        return self._reduce(reductions.mean, dtype, axis, out, keepdims)

    def _reduce(self, reduction: Any, option: Any, axis: Any, out: Any, keepdims: bool) -> Any:
        axis = reductions.as_axis(axis, allow_tuple=reduction is not reductions.first_extreme)
        return reductions.deliver(reduction(self._matrix(), option, axis), axis, out, keepdims)

    def _matrix(self) -> reductions.Matrix:
        return reductions.Matrix(self._reader(), self._transposed, self._cast)

    def _product(self, operand: Any, on_left: bool, out: Any = None) -> NDArray[Any]:
        result = reductions.product(self._matrix(), operand, on_left)
        return reductions.deliver(result, None, out, keepdims=False)

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """`self @ x`, under the name that SciPy's `aslinearoperator` looks for."""
        return self._product(x, on_left=False)

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """`self.T @ x`, likewise."""
        return self.T.matvec(x)

    rmatmat = rmatvec

    def to_operator(self) -> "LinearOperator":
        """A SciPy `LinearOperator` that multiplies a whole matrix in one pass over the store.

        `aslinearoperator(store)` also works, but SciPy gives it a matrix column by column.
        """
        from scipy.sparse.linalg import LinearOperator

        forward, backward = self.matvec, self.rmatvec
        return LinearOperator(
            self.shape, forward, backward, matmat=forward, rmatmat=backward, dtype=np.float64
        )

    def to_dask(self, chunks: Any = None) -> Any:
        """A lazy Dask array, by default in chunks of whole rows. Workers open the file by path."""
        from apspstore.store.lazy import to_dask

        return to_dask(self, chunks)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return ufuncs.apply(self, DistanceArray, ufunc, method, inputs, options)

    def __bool__(self) -> bool:
        if self._n != 1:
            raise InputError("the truth of a matrix is ambiguous; test len(store) or `is None`")
        return bool(self[0, 0])

    def __contains__(self, value: Any) -> bool:
        return any(value in block for _, block in self.blocks())

    def __len__(self) -> int:
        return self._n

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self.row, range(self._n))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise InputError("a store holds no dense matrix, so it cannot give one without a copy")
        wanted = self.dtype if dtype is None else np.dtype(dtype)
        is_cast = wanted != self.dtype and wanted.kind in "iuf"
        return (self.astype(wanted) if is_cast else self)[:, :].astype(wanted, copy=False)

    def _read(self, reader: Reader, selection: Pairs | Block, out: NDArray[Any] | None) -> Any:
        rows, columns, shape = selection
        out = allocate(shape, self.dtype) if out is None else _checked(out, shape, self.dtype)
        is_block = isinstance(selection, Block)
        flat = out.reshape(len(rows), len(columns)) if is_block else out.reshape(-1)
        if self._cast is None:
            self._decode(reader, rows, columns, flat)
            return out
        step = max(1, _CAST_AT_ONCE // max(1, math.prod(flat.shape[1:])))
        for start in range(0, len(flat), step):
            part = slice(start, start + step)
            distances = np.empty(flat[part].shape)
            self._decode(reader, rows[part], columns if is_block else columns[part], distances)
            self._cast(distances, flat[part])
        return out

    def _decode(self, reader: Reader, rows: Any, columns: Any, out: Floats) -> None:
        """Pairs into a vector, or a block into a matrix."""
        flipped = self._transposed and reader.directed
        if out.ndim == 1:
            reader.pairs(*((columns, rows) if flipped else (rows, columns)), out)
        elif isinstance(columns, range) and columns == range(self._n):
            for node, line in zip(rows, out, strict=True):
                reader.line(node, flipped, line)
        elif flipped:
            mirrored = allocate(out.shape[::-1])
            out[:] = reader.block(indexing.as_array(columns), indexing.as_array(rows), mirrored).T
        else:
            reader.block(indexing.as_array(rows), indexing.as_array(columns), out)


class _View(DistanceArray):
    def __init__(self, base: DistanceArray, transposed: bool, cast: Cast | None) -> None:
        self._store: DistanceArray = base._store if isinstance(base, _View) else base
        self._n, self._transposed, self._cast = base._n, transposed, cast

    def _reader(self) -> Reader:
        return self._store._reader()

    def __repr__(self) -> str:
        return f"<{'transposed ' * self._transposed}{self.dtype} view of {self._store!r}>"


def _checked(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    fits = type(out) in (np.ndarray, np.memmap) and out.shape == shape and out.dtype == dtype
    if not (fits and out.flags.carray):
        raise InputError(f"out must be a writable, C-contiguous {dtype} array of shape {shape}")
    return out
