"""HDF5 with gzip and Blosc2 with zstd, as holders of tiles. Both are kept in memory."""

import math
import uuid
from typing import Any

import h5py
import numpy as np

from bench.peers import tiles
from bench.peers.contest import Arena, Entry
from bench.peers.tiles import SHAPES, SIDE, Packed, Settings

_HDF5_FILTERS = ["no filter", "shuffle"]
_BLOSC_FILTERS = [*_HDF5_FILTERS, "bitshuffle", "delta", "bytedelta", "shuffle + bytedelta"]


def hdf5(arena: Arena) -> Entry:
    return tiles.enter(arena, _pack_hdf5, _HDF5_FILTERS, SHAPES, levels=[4, 9])


def blosc_smallest(arena: Arena) -> Entry:
    return tiles.enter(arena, _pack_blosc, _BLOSC_FILTERS, SHAPES, levels=[5, 9])


def blosc_quick(arena: Arena) -> Entry:
    return tiles.enter(arena, _pack_blosc, _BLOSC_FILTERS, [(128, 128)], levels=[5])


def _pack_hdf5(vector: np.ndarray, settings: Settings) -> Packed:
    # No chunk cache: it would hold the sample, but never the matrix that the sample stands for.
    file = h5py.File(uuid.uuid4().hex, "w", driver="core", backing_store=False, rdcc_nbytes=0)
    dataset = file.create_dataset(
        "tiles",
        data=vector,
        chunks=(math.prod(settings.shape),),
        compression="gzip",
        compression_opts=settings.level,
        shuffle=settings.filter == "shuffle",
    )
    return Packed(dataset.id.get_storage_size(), dataset)


def _pack_blosc(vector: np.ndarray, settings: Settings) -> Packed:
    import blosc2

    filters = [
        blosc2.Filter[name.replace(" ", "").upper()] for name in settings.filter.split(" + ")
    ]
    # Blosc2 ignores bytedelta on items of one byte, so it gets them two at a time.
    is_paired = vector.itemsize == 1 and blosc2.Filter.BYTEDELTA in filters
    array = blosc2.asarray(
        vector.view("<u2") if is_paired else vector,
        chunks=(SIDE * SIDE >> is_paired,),
        blocks=(math.prod(settings.shape) >> is_paired,),  # a block is what one lookup decompresses
        cparams=blosc2.CParams(
            codec=blosc2.Codec.ZSTD,
            clevel=settings.level,
            filters=filters,
            filters_meta=[0] * len(filters),
            nthreads=1,
        ),
        dparams=blosc2.DParams(nthreads=1),
    )
    return Packed(array.cbytes, _Unpaired(array) if is_paired else array)


class _Unpaired:
    """The bytes of a vector of two-byte items. Slices start and stop at even offsets."""

    dtype = np.dtype(np.uint8)

    def __init__(self, pairs: Any) -> None:
        self._pairs = pairs

    def __getitem__(self, key: int | slice) -> Any:
        if isinstance(key, slice):
            return self._pairs[key.start // 2 : key.stop // 2].view(self.dtype)
        return int(self._pairs[key // 2]) >> 8 * (key % 2) & 255
