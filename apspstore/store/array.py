"""What a store shares with its `.T` and `astype` views: the interface of a read-only array."""

import math
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from apspstore._memory import allocate
from apspstore.codec.reader import Floats, Reader
from apspstore.errors import InputError, InputTypeError, PositionError
from apspstore.store import indexing
from apspstore.store.cast import Cast
from apspstore.store.indexing import Block, Pairs

_CAST_AT_ONCE = 1 << 18  # entries, so that a narrow result never exists as float64


class DistanceArray:
    """An n × n matrix of distances that reads like a NumPy array, and cannot be written."""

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

    def __getitem__(self, key: Any) -> Any:
        reader = self._reader()
        values = self._read(reader, indexing.select(key, self._n), None)
        has_ellipsis = isinstance(key, tuple) and any(part is Ellipsis for part in key)
        return values if values.ndim or has_ellipsis else values[()]

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise InputTypeError(
            "a store is read-only; change the graph and build again, or take a copy with np.array"
        )

    def pairs(self, us: ArrayLike, vs: ArrayLike, *, out: NDArray[Any] | None = None) -> Any:
        """`self[us, vs]` for arrays of positions, into `out` if it is given."""
        us, vs = (indexing.as_positions(each, self._n) for each in (us, vs))
        return self._read(self._reader(), indexing.broadcast(us, vs, self._n), out)

    def row(self, u: int, *, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """`self[u]`, into `out` if it is given."""
        position = indexing.as_positions(u, self._n)
        if position.ndim:
            raise PositionError("row() takes one position; for several, use block()")
        selection = Block(indexing.checked(position, self._n), range(self._n), (self._n,))
        return self._read(self._reader(), selection, out)

    def block(self, rows: Any, columns: Any, *, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """Each of `rows` with each of `columns`, into `out` if it is given."""
        rows, columns = (indexing.as_positions(each, self._n) for each in (rows, columns))
        shape = rows.shape + columns.shape
        selection = Block(
            indexing.checked(rows, self._n), indexing.checked(columns, self._n), shape
        )
        return self._read(self._reader(), selection, out)

    def __len__(self) -> int:
        return self._n

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self.row, range(self._n))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise InputError("a store holds no dense matrix, so it cannot give one without a copy")
        return (self if dtype is None or dtype == self.dtype else self.astype(dtype))[:, :]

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
