"""A unit of a build's work, and the record that it yields."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.encode.sizing import Pieces
from apspstore.codec.tables import STRIP, Digits, Strip

COUNTS = struct.Struct("<IIQ")
FIELDS = len(Digits._fields)


class Task(NamedTuple):
    """One search and the strips that come of it. Nodes are numbered in core order."""

    first_column: int
    sources: NDArray[np.int64]  # by lane: the columns, then the root if they hang on one
    window: tuple[int, int]  # the nodes of the components that the columns lie in
    pieces: Pieces

    @property
    def columns(self) -> int:
        return len(self.pieces.parent)


def pack(strips: list[Strip]) -> bytes:
    digits = np.concatenate([strip.digits for strip in strips], axis=1, dtype="<i8")
    counts = COUNTS.pack(len(strips), digits.shape[1], sum(len(strip.data) for strip in strips))
    headers = (strip.header.tobytes() for strip in strips)
    return b"".join([counts, *headers, digits.tobytes(), *(strip.data.data for strip in strips)])


def unpack(record: bytes) -> tuple[NDArray[np.void], NDArray[np.int64], int]:
    """Copies of a record's STRIP records and digits, and the bytes of data that it ends with."""
    strips, columns, size = COUNTS.unpack_from(record)
    headers = np.frombuffer(record, STRIP, strips, COUNTS.size)
    digits = np.frombuffer(record, "<i8", FIELDS * columns, COUNTS.size + headers.nbytes)
    return headers.copy(), digits.reshape(FIELDS, columns).copy(), size
