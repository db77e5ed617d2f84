"""The files of a plain matrix, which `export` writes and `from_matrix` reads.

A `.npy` file holds the matrix alone. An HDF5 file has

    distances    n × n, or SciPy's condensed vector. If a number stands for "no path",
                 it is the dataset's attribute `unreachable`.
    names        n integers, or n UTF-8 strings; other names are one JSON list, as in a store
"""

import io
import re
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from apspstore.container.text import decode_names, encode_names
from apspstore.container.write import new_file

FORMAT = "distance matrix"  # what the origin of a converted store calls any of its forms
DISTANCES, NAMES, UNREACHABLE = "distances", "names", "unreachable"
_NOT_IN_HDF5 = re.compile(r"[\0\ud800-\udfff]")


def npy_head(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """All of the file that comes before the values."""
    head = io.BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(head, fields)
    return head.getvalue()


def hdf5_head(
    shape: tuple[int, ...], dtype: np.dtype[Any], names: NDArray[Any], unreachable: Any
) -> bytes:
    """The same for HDF5, laid out in memory for the reason that `write` gives."""
    head = io.BytesIO()
    with new_file(head) as file:
        file.create_dataset(NAMES, data=_readable(names), track_times=False)
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        dataset = file.create_dataset(DISTANCES, shape, dtype, track_times=False, dcpl=properties)
        if unreachable is not None:
            dataset.attrs[UNREACHABLE] = unreachable
        file.flush()
        offset = None
        if dataset.size:
            dataset[(0,) * len(shape)] = 0  # HDF5 now gives the values their place, at the end
            offset = dataset.id.get_offset()
    return head.getvalue()[:offset]


def read_names(stored: h5py.Dataset, n: int) -> Any:
    is_text = h5py.check_string_dtype(stored.dtype) is not None
    if stored.dtype.kind == "S" and stored.shape == ():
        return decode_names(np.asarray(stored[()]), n)
    return stored.asstr("utf-8")[()] if is_text else stored[()]


def _readable(names: NDArray[Any]) -> NDArray[Any]:
    if names.dtype != object:
        return names
    if all(type(name) is str and not _NOT_IN_HDF5.search(name) for name in names):
        return names.astype(h5py.string_dtype())
    return encode_names(names.tolist())
