"""Read HDF5 that may be damaged or hostile: no other file, no heap, no unbounded allocation."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py
from numpy.typing import NDArray

from apspstore._memory import allocate
from apspstore.errors import DamagedError, Error, NotAStoreError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BEST_COMPRESSION = 2048  # gzip, which h5repack may add, reaches 1032


@contextlib.contextmanager
def opened(file: BinaryIO, path: Path) -> Iterator[h5py.File]:
    """The file as HDF5. Whatever h5py raises inside the block becomes a `DamagedError`."""
    if not _has_signature(file):
        raise NotAStoreError(
            f"{path} is not a store: it is not an HDF5 file. "
            "To make a store from a graph, use build or `apspstore build`"
        )
    try:
        with h5py.File(file, "r") as root:
            yield root
    except Error:
        raise
    except Exception as cause:  # h5py maps HDF5's failures onto most of the built-in errors
        raise DamagedError(f"HDF5 cannot read it ({cause})") from None


def _has_signature(file: BinaryIO) -> bool:
    """It stands at the start, or after a user block of 512 bytes or a power of two more."""
    offset = 0
    while True:
        file.seek(offset)
        found = file.read(len(_SIGNATURE))
        if found == _SIGNATURE or not found:
            return bool(found)
        offset = max(512, 2 * offset)


def attribute(owner: h5py.HLObject, name: str, kind: str) -> Any:
    """A scalar of a NumPy kind ("i", "f" or "S") as a Python value, or None if there is none."""
    if name not in owner.attrs:
        return None
    stored = owner.attrs.get_id(name)
    if stored.shape != () or stored.dtype.kind.replace("u", "i") != kind:
        return None
    return owner.attrs[name].item()


def dataset(root: h5py.File, name: str, file_size: int) -> h5py.Dataset:
    """A dataset whose content lies in this file."""
    found = root
    for part in name.split("/"):
        link = found.get(part, getlink=True) if isinstance(found, h5py.Group) else None
        if link is None:
            raise DamagedError(f"dataset '{name}' is missing")
        if not isinstance(link, h5py.HardLink):
            raise DamagedError(f"dataset '{name}' is behind a link, which a store never follows")
        found = found[part]
    if not isinstance(found, h5py.Dataset):
        raise DamagedError(f"'{name}' is not a dataset")
    # Before its shape is asked for: a virtual dataset may open other files to find that.
    if found.is_virtual or found.external:
        raise DamagedError(f"dataset '{name}' lies in another file, which a store never reads")
    if found.shape is None or found.nbytes > _BEST_COMPRESSION * file_size:
        raise DamagedError(f"dataset '{name}' has an impossible size")
    return found


def read(stored: h5py.Dataset) -> NDArray[Any]:
    """The whole dataset. HDF5 leaves alone what was never written, so that starts as zeros."""
    table = allocate(stored.shape, stored.dtype)
    table.reshape(-1).view("u1").fill(0)
    if table.size:
        stored.read_direct(table)
    return table
