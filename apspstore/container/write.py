"""Write a store. HDF5 lays out the small part in memory, and the strips are streamed after it.

So a full disk is an ordinary `OSError` and never meets the HDF5 library, which cannot close a
file that it has failed to write.
"""

import io
from collections.abc import Iterable
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import PADDING_BYTES, Digits, Groups, narrowest
from apspstore.container import layout
from apspstore.container.layout import Attributes, Description
from apspstore.container.text import encode_json

# Written in such units, a file is cached in huge pages where Linux can, which speeds up lookups.
_HUGE_PAGE = 1 << 21


def write_store(
    file: BinaryIO,
    description: Description,
    groups: Groups,
    strips: NDArray[np.void],
    digits: Digits,
    data: Iterable[bytes | memoryview],
) -> None:
    """Write to an empty file. `data` gives the strips' bytes, in pieces of any size."""
    size = int(strips["size"].sum()) + PADDING_BYTES
    frame, offset = frame_of(description, groups, strips, digits, size)
    pending = bytearray(offset)
    for piece in data:
        pending += piece
        if whole := len(pending) // _HUGE_PAGE * _HUGE_PAGE:
            file.write(memoryview(pending)[:whole])
            del pending[:whole]
    file.write(pending + bytes(PADDING_BYTES))
    file.write(frame[offset + size :])
    # Last, so that the file is no HDF5 until it is whole.
    file.seek(0)
    file.write(frame[:offset])


def frame_of(
    description: Description, groups: Groups, strips: NDArray[np.void], digits: Digits, size: int
) -> tuple[bytes, int]:
    """The file without the `size` bytes of its strips, and the offset at which they belong."""
    edges = description.edges
    attributes = Attributes(
        layout.VERSION,
        len(groups.node),
        int(description.directed),
        int(edges is not None),
        *description.grid,
        float(description.additive),
        float(description.max_error),
    )
    numbers = [
        *(narrowest(table, signed=table.min(initial=0) < 0) for table in groups),
        *(narrowest(table, signed=table is digits.low) for table in digits),
        *map(narrowest, edges or ()),
    ]
    tables = [description.names, encode_json(description.origin), strips, *numbers]

    frame, checksums = io.BytesIO(), {}
    with new_file(frame) as file:
        for name, table in zip(layout.table_names(edges is not None), tables, strict=True):
            checksums[name] = layout.table_checksum(table)
            dataset = _create(file, name, data=table)
            dataset.attrs[layout.CHECKSUM] = np.bytes_(checksums[name].hex())
        file.attrs["format"] = np.bytes_(layout.FORMAT)
        file.attrs.update(attributes._asdict())
        file.attrs[layout.CHECKSUM] = np.bytes_(layout.root_checksum(attributes, checksums).hex())
        dataset = _create(file, layout.DATA, shape=(size,), dtype=np.uint8)
        file.flush()
        dataset[0] = 0  # HDF5 now gives the dataset its place, after everything else
        offset = dataset.id.get_offset()
    return frame.getvalue(), offset


def new_file(frame: io.BytesIO) -> h5py.File:
    """Without a time on its root, which older releases of `h5py.File` cannot leave out."""
    creation, access = h5py.h5p.create(h5py.h5p.FILE_CREATE), h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    creation.set_obj_track_times(False)
    access.set_fileobj_driver(h5py.h5fd.fileobj_driver, frame)
    # The formats of HDF5 1.8 are the oldest that checksum their own metadata.
    access.set_libver_bounds(h5py.h5f.LIBVER_V18, h5py.h5f.LIBVER_V18)
    name = repr(frame).encode()  # HDF5 takes two open files of one name for the same
    return h5py.File(h5py.h5f.create(name, h5py.h5f.ACC_TRUNC, fcpl=creation, fapl=access))


def _create(file: h5py.File, name: str, **options: Any) -> h5py.Dataset:
    """Without times, so that the same graph gives the same bytes."""
    folder = name.rpartition("/")[0]
    if folder and folder not in file:
        untimed = h5py.h5p.create(h5py.h5p.GROUP_CREATE)
        untimed.set_obj_track_times(False)
        h5py.h5g.create(file.id, folder.encode(), gcpl=untimed)
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return file.create_dataset(name, track_times=False, dcpl=properties, **options)
