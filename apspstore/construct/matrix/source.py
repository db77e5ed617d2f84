"""Any form of a distance matrix, as bands of rows."""

import contextlib
import math
import mmap
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from apspstore.base.quoting import shown
from apspstore.construct.matrix import files, naming
from apspstore.construct.resources import Resources
from apspstore.container import dense
from apspstore.container.paths import Output
from apspstore.container.room import scratch_file
from apspstore.errors import InputError, InputTypeError
from apspstore.sources import Names

_BAND_ROWS = 256  # a band of as many columns is still read in long runs
_BYTES_A_CELL = 96  # of a band, with all that is computed from it


@dataclass(frozen=True)
class Matrix:
    values: NDArray[Any]  # square or condensed, in memory or mapped
    names: Names
    unreachable: Any  # the value that stands for inf, if any
    origin: dict[str, Any]

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def condensed(self) -> bool:
        return self.values.ndim == 1

    def bands(self, resources: Resources) -> Iterator[range]:
        step = _band_rows(self.n, resources)
        return (range(start, min(start + step, self.n)) for start in range(0, self.n, step))

    def rows(self, band: range, mirrored: bool = False) -> NDArray[Any]:
        """The band of the matrix, or of its transpose, in the matrix's own type."""
        if self.condensed:
            return self._unfolded(band)
        rows = (self.values.T if mirrored else self.values)[band.start : band.stop]
        if np.ma.is_masked(rows):
            row, column = np.argwhere(np.ma.getmaskarray(rows))[0] + (band.start, 0)
            raise self._masked(*((column, row) if mirrored else (row, column)))
        return np.asarray(rows)

    def lengths(self, rows: NDArray[Any]) -> NDArray[np.float64]:
        """A copy as float64, with inf for no path."""
        with np.errstate(over="ignore"):
            lengths = np.array(rows, np.float64, order="C")
        if rows.dtype.itemsize > 8:  # too long for float64 is not the same as no path
            lengths[np.isposinf(lengths) & np.isfinite(rows)] = np.finfo(np.float64).max
        if self.unreachable is not None:
            is_nan = self.unreachable != self.unreachable
            marked = np.isnan(lengths) if is_nan else rows == self.unreachable
            lengths[marked] = np.inf
        return lengths

    def cell(self, row: int, column: int) -> str:
        """As a message names it."""
        place = f"cell [{row}, {column}]"
        if self.condensed:
            low, high = sorted((row, column))
            place += f" (entry {self._offset(low) + high} of the condensed vector)"
        source, target = shown(self.names[row]), shown(self.names[column])
        is_plain = (source, target) == (str(row), str(column))
        return place if is_plain else f"{place}, from {source} to {target},"

    def _masked(self, row: int, column: int) -> InputError:
        return InputError(
            f"{self.cell(row, column)} is masked; if that means no path, pass matrix.filled(np.inf)"
        )

    def _offset(self, row: Any) -> Any:
        """Cell [row, column] above the diagonal is at this plus its column."""
        return row * (2 * self.n - row - 3) // 2 - 1

    def _unfolded(self, band: range) -> NDArray[Any]:
        rows = np.zeros((len(band), self.n), self.values.dtype)
        for row, node in zip(rows, band, strict=True):
            above = self.values[self._offset(node) + node + 1 : self._offset(node) + self.n]
            if np.ma.is_masked(above):
                raise self._masked(node, node + 1 + int(np.ma.getmaskarray(above).argmax()))
            row[node + 1 :] = above
        earlier = self._offset(np.arange(band.start))[:, None] + np.array(band)
        rows[:, : band.start] = self.values[earlier].T
        square = rows[:, band.start : band.stop]
        below = np.tril_indices(len(band), -1)
        square[below] = square.T[below]
        return rows


@contextlib.contextmanager
def open_matrix(
    source: Any, names: Any, dataset: Any, output: Output, resources: Resources
) -> Iterator[Matrix]:
    with contextlib.ExitStack() as stack:
        if isinstance(source, str | bytes | os.PathLike):
            source = stack.enter_context(files.open_file(source, dataset))
        elif isinstance(source, h5py.Group):
            source = files.pick_dataset(source, dataset)
        elif dataset is not None:
            raise InputError(f"dataset= is for HDF5 files, not for a {type(source).__name__}")
        path = _file_of(source)
        if path is not None:
            Output(output.given, True, path)  # refuses to write over the input
        label = type(source).__name__ if path is None else path.name
        origin = {"source": label, "format": dense.FORMAT}

        if hasattr(source, "columns") and hasattr(source, "index"):
            names = naming.of_frame(source) if names is None else names
            source = _frame_values(source)
        values = _array_like(source)
        n, unreachable = _side(values.shape), None
        if isinstance(values, h5py.Dataset):
            names = files.names_beside(values, n) if names is None else names
            unreachable = files.unreachable_of(values)
        names = naming.checked(names, n, may_be_empty=values.shape == (0,))
        if not isinstance(values, np.ndarray):
            mapped = files.mapped(values)
            values = (
                stack.enter_context(_copied(values, output, resources))
                if mapped is None
                else mapped
            )
        yield Matrix(values, names, unreachable, origin)


def _band_rows(n: int, resources: Resources) -> int:
    return max(1, min(_BAND_ROWS, resources.memory // (2 * _BYTES_A_CELL * max(n, 1))))


def _file_of(source: Any) -> Path | None:
    if isinstance(source, h5py.Dataset) and not source:
        raise InputError("the HDF5 dataset's file is closed")
    name = getattr(source.file if isinstance(source, h5py.Dataset) else source, "filename", None)
    return Path(name) if isinstance(name, str | os.PathLike) else None


def _frame_values(frame: Any) -> NDArray[Any]:
    values = frame.to_numpy()
    if values.dtype == object and all(kind.kind in "iuf" for kind in frame.dtypes):
        return frame.to_numpy(np.float64, na_value=np.nan)  # from pandas' nullable types
    return values


def _array_like(source: Any) -> Any:
    """Something with a shape, a type of numbers, and slices."""
    if hasattr(source, "nnz"):
        raise InputTypeError(
            "a sparse matrix is a graph, not its distances; give it to apspstore.build"
        )
    if isinstance(source, list | tuple) or hasattr(source, "to_numpy"):
        try:
            source = np.asarray(source)
        except ValueError:
            raise InputError("the rows of the matrix differ in length") from None
    if not (isinstance(getattr(source, "dtype", None), np.dtype) and hasattr(source, "shape")):
        raise InputTypeError(
            "expected a matrix of distances, or the path of a .npy or HDF5 file, "
            f"not a {type(source).__name__}"
        )
    if source.dtype.kind not in "iuf":
        raise InputTypeError(f"distances must be integers or floats, not {source.dtype}")
    return source


def _side(shape: tuple[int, ...] | None) -> int:
    n = files.side_of(shape)
    if n is None:
        raise InputError(
            f"the matrix has shape {shape}; it must be square, or a condensed vector of "
            "n(n-1)/2 entries. For a table of edges, use apspstore.build"
        )
    return n


@contextlib.contextmanager
def _copied(values: Any, output: Output, resources: Resources) -> Iterator[NDArray[Any]]:
    """A mapped copy. Reading columns from compressed rows would inflate them all, each time."""
    size, n = math.prod(values.shape), _side(values.shape)
    step = _band_rows(n, resources) * (n if len(values.shape) == 1 else 1)
    if isinstance(values, h5py.Dataset) and values.chunks and step > values.chunks[0]:
        step -= step % values.chunks[0]
    nbytes = size * values.dtype.itemsize
    with scratch_file(output, nbytes, "a plain copy of the matrix") as file:
        for start in range(0, values.shape[0], step):
            file.write(files.read(values, slice(start, start + step)).reshape(-1).view("u1").data)
        file.flush()
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if size else b""
        yield np.ndarray(values.shape, values.dtype, content)
