"""Open a file, check it, and map its strips. Past this module, its content is trusted.

HDF5 and the map read through one descriptor, so a file that is replaced meanwhile cannot give
the tables of one store with the strips of another.
"""

import contextlib
import math
import mmap
import os
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from apspstore._grid import EXPONENTS, TICK_LIMIT, Grid
from apspstore.codec.checks import check_strips, check_structure
from apspstore.codec.tables import STRIP, Digits, Encoding, Groups
from apspstore.container import hdf5, layout
from apspstore.container.layout import Attributes, Description, Edges
from apspstore.container.paths import as_path
from apspstore.container.text import decode_json
from apspstore.errors import DamagedError, Error, NotAStoreError, TooNewError, file_error

CHECKED_ON_OPENING = 10**9  # bytes of strips; more would make opening slow


class StoreFile:
    """The checked content of a store. It holds no HDF5 handle and no lock.

    `verify` says whether to check the strips' bytes; by default, up to CHECKED_ON_OPENING.
    """

    def __init__(self, path: Any, verify: bool | None = None) -> None:
        self.path = as_path(path)
        try:
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise NotAStoreError(f"{self.path} is not a store: it is not a regular file")
            self._file = self.path.open("rb", buffering=0)
        except Error:
            raise
        except OSError as cause:
            raise file_error("open", self.path, cause) from None
        weakref.finalize(self, self._file.close)
        self.nbytes, self._modified = self._size_and_time()
        with self.naming_damage():
            with hdf5.opened(self._file, self.path) as file:
                self._load(file)
            check_structure(self.encoding)
            if verify or (verify is None and len(self.encoding.data) <= CHECKED_ON_OPENING):
                check_strips(self.encoding)

    @contextlib.contextmanager
    def naming_damage(self) -> Iterator[None]:
        """Add the file and the remedy to a `DamagedError`."""
        try:
            yield
        except DamagedError as damage:
            message = f"{self.path} is damaged: {damage}; copy or build it again"
            raise DamagedError(message) from None

    def check_unchanged(self) -> None:
        """Raise if the mapped bytes were overwritten in place, as `cp` would. Takes one `fstat`."""
        size, modified = self._size_and_time()
        if size < self.nbytes or modified != self._modified:
            try:
                if size < self._mapped_end:
                    raise DamagedError
                check_strips(self.encoding)
            except DamagedError:
                message = f"{self.path} was overwritten while it was open; open it again"
                raise DamagedError(message) from None
            self._modified = modified

    def _size_and_time(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns

    def _load(self, file: h5py.File) -> None:
        attributes = _read_attributes(file, self.path)
        tables, checksums = {}, {}
        for name in layout.table_names(bool(attributes.has_edges)):
            dataset = hdf5.dataset(file, name, self.nbytes)
            _check_type(name, dataset)
            tables[name] = hdf5.read(dataset)
            checksums[name] = layout.table_checksum(tables[name])
            if hdf5.attribute(dataset, layout.CHECKSUM, "S") != checksums[name].hex().encode():
                raise DamagedError(f"dataset '{name}' fails its checksum")
        self.checksum = layout.root_checksum(attributes, checksums).hex()
        if hdf5.attribute(file, layout.CHECKSUM, "S") != self.checksum.encode():
            raise DamagedError("the root attributes fail their checksum")

        data = hdf5.dataset(file, layout.DATA, self.nbytes)
        _check_type(layout.DATA, data)
        mapped, self._mapped_end = _map(data, self._file, self.nbytes)
        self.description = _describe(attributes, tables)
        self.encoding = Encoding(
            self.description.directed,
            Groups(*(tables[f"groups/{field}"] for field in Groups._fields)),
            tables["strips"],
            Digits(*(tables[f"digits/{field}"] for field in Digits._fields)),
            mapped,
        )
        self.n = attributes.n
        if self.n != len(self.encoding.groups.node):
            raise DamagedError("attribute 'n' is not the number of nodes")
        self.dataset_bytes = {name: file[name].id.get_storage_size() for name in [*tables, "data"]}


def _read_attributes(file: h5py.File, path: Path) -> Attributes:
    if hdf5.attribute(file, "format", "S") != layout.FORMAT:
        raise NotAStoreError(
            f"{path} is HDF5 but not a store: it lacks the attribute format = 'apspstore'. "
            "To make a store from a dense matrix, use from_matrix or `apspstore convert`"
        )
    values = {
        name: hdf5.attribute(file, name, "i" if kind is int else "f")
        for name, kind in Attributes.__annotations__.items()
    }
    if (values["format_version"] or 0) > layout.VERSION:
        raise TooNewError(
            f"{path} is too new: it has format version {values['format_version']}, and this "
            f"release reads up to {layout.VERSION}; upgrade apspstore"
        )
    limits = {
        "format_version": (1, layout.VERSION),
        "n": (0, 2**31 - 1),
        "directed": (0, 1),
        "has_edges": (0, 1),
        "tick_mantissa": (1, 10**17),
        "tick_exponent": (EXPONENTS[0], EXPONENTS[-1]),
        "additive": (0, math.inf),
        "max_error": (0, math.inf),
    }
    for name, (low, high) in limits.items():
        if values[name] is None or not low <= values[name] <= high:
            raise DamagedError(f"attribute '{name}' is missing, or not from {low} to {high}")
    return Attributes(**values)


def _check_type(name: str, dataset: h5py.Dataset) -> None:
    dtype, rank = dataset.dtype, len(dataset.shape)
    is_text = dtype.kind == "S" and rank == 0
    is_numbers = dtype.kind in "iu" and dtype.str[0] in "<|" and dtype != np.uint64 and rank == 1
    fits = {
        "names": is_text or is_numbers,
        "origin": is_text,
        "strips": dtype == STRIP and rank == 1,
        layout.DATA: dtype == np.uint8 and rank == 1,
    }
    if not fits.get(name, is_numbers):
        raise DamagedError(f"dataset '{name}' has the wrong type or shape")


def _map(dataset: h5py.Dataset, file: BinaryIO, file_size: int) -> tuple[NDArray[np.uint8], int]:
    """The strips, and where they end in the file. Chunked by `h5repack`, they are read in."""
    offset = dataset.id.get_offset()
    if offset is None:
        return hdf5.read(dataset), 0
    if offset + len(dataset) > file_size:
        raise DamagedError("dataset 'data' runs past the end of the file")
    whole = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return np.frombuffer(whole, np.uint8, len(dataset), offset), offset + len(dataset)


def _describe(attributes: Attributes, tables: dict[str, NDArray[Any]]) -> Description:
    edges = None
    if attributes.has_edges:
        edges = Edges(*(tables[f"edges/{field}"] for field in Edges._fields))
        limits = (attributes.n - 1, attributes.n - 1, TICK_LIMIT)
        for field, table, limit in zip(Edges._fields, edges, limits, strict=True):
            in_range = not len(table) or 0 <= int(table.min()) <= int(table.max()) <= limit
            if len(table) != len(edges.tail) or not in_range:
                raise DamagedError(f"dataset 'edges/{field}' does not fit the graph")
    return Description(
        tables["names"],
        decode_json("origin", tables["origin"], dict),
        bool(attributes.directed),
        Grid(attributes.tick_mantissa, attributes.tick_exponent),
        attributes.additive,
        attributes.max_error,
        edges,
    )
