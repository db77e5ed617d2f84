"""Write a store's matrix out as a plain file, a band of rows at a time."""

import math
from typing import Any

from apspstore.base.progress import progress_bar
from apspstore.container import dense
from apspstore.container.paths import Output, as_path
from apspstore.container.room import require_room
from apspstore.errors import InputError, InputTypeError
from apspstore.store.store import Store

_BAND_ENTRIES = 1 << 19
_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")


def write_matrix(
    view: Any, path: Any, condensed: bool, progress: bool | None, overwrite: bool
) -> None:
    store = getattr(view, "_store", view)
    if not isinstance(store, Store):
        raise InputTypeError(
            f"export takes an open store or a view of one, not a {type(view).__name__}"
        )
    store._opened()
    suffix = as_path(path).suffix.lower()
    if suffix not in (".npy", *_HDF5_SUFFIXES):
        raise InputError(f"cannot tell which format {path} should have; end it in .npy or .h5")
    if condensed and store.directed:
        raise InputError(
            "the condensed form holds half of a symmetric matrix, and this store is directed; "
            "export it whole"
        )
    output = Output(path, overwrite, store.filename)

    n = len(store)
    shape = (n * (n - 1) // 2,) if condensed else (n, n)
    if suffix == ".npy":
        head = dense.npy_head(shape, view.dtype)
    else:
        unreachable = view._cast.unreachable if view._cast else None
        head = dense.hdf5_head(shape, view.dtype, store.nodes, unreachable)
    nbytes = len(head) + math.prod(shape) * view.dtype.itemsize
    require_room(output, nbytes, f"the matrix as {view.dtype}")

    step = max(1, _BAND_ENTRIES // max(n, 1))
    with output.writing() as file, progress_bar(progress, "exporting", n * n) as advance:
        file.write(head)
        for start in range(0, n, step):
            band = view[start : start + step]
            for node, row in enumerate(band, start):
                file.write(row[node + 1 if condensed else 0 :].view("u1"))
            advance(band.size)
