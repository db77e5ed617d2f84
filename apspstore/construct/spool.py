"""Finished strips on disk, which is also the checkpoint that an interrupted build resumes from.

    file      | the plan's fingerprint | record | record | ...      one for each task, in order
    record    | crc32 of the rest | strips | columns | bytes | STRIP records | digits | data |

Whatever follows the last whole record is dropped. No release need read another's spool.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import STRIP, Digits, Strip

_CHECKSUM, _COUNTS = struct.Struct("<I"), struct.Struct("<IIQ")
_HEAD_BYTES = _CHECKSUM.size + _COUNTS.size
_FIELDS = len(Digits._fields)
_PIECE_BYTES = 1 << 20


def pack(strips: list[Strip]) -> bytes:
    digits = np.concatenate([strip.digits for strip in strips], axis=1, dtype="<i8")
    counts = _COUNTS.pack(len(strips), digits.shape[1], sum(len(strip.data) for strip in strips))
    headers = (strip.header.tobytes() for strip in strips)
    parts = [counts, *headers, digits.tobytes(), *(strip.data.data for strip in strips)]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_CHECKSUM.pack(checksum), *parts])


def unpack(record: bytes) -> tuple[NDArray[np.void], NDArray[np.int64], int]:
    """Copies of a record's STRIP records and digits, and the bytes of data that it ends with."""
    strips, columns, size = _COUNTS.unpack_from(record, _CHECKSUM.size)
    headers = np.frombuffer(record, STRIP, strips, _HEAD_BYTES)
    digits = np.frombuffer(record, "<i8", _FIELDS * columns, _HEAD_BYTES + headers.nbytes)
    return headers.copy(), digits.reshape(_FIELDS, columns).copy(), size


class Spool:
    """Appends to an open file, after the records that a build of the same plan has left in it."""

    def __init__(self, file: BinaryIO, fingerprint: bytes) -> None:
        self._file = file
        self._headers = [np.empty(0, STRIP)]
        self._digits = [np.empty((_FIELDS, 0), np.int64)]
        self._spans: list[tuple[int, int]] = []
        self.nbytes = len(fingerprint)
        length = file.seek(0, 2)
        file.seek(0)
        if file.read(len(fingerprint)) == fingerprint:
            while record := self._next_whole_record(length):
                self._note(record)
        else:
            file.truncate(0)  # first, or a crash could leave old records under the new fingerprint
            file.seek(0)
            file.write(fingerprint)
        file.truncate(self.nbytes)
        file.seek(self.nbytes)

    def __len__(self) -> int:
        return len(self._spans)

    def append(self, record: bytes) -> None:
        self._file.write(record)
        self._file.flush()
        self._note(record)

    def tables(self) -> tuple[NDArray[np.void], Digits]:
        return np.concatenate(self._headers), Digits(*np.concatenate(self._digits, axis=1))

    def data(self) -> Iterator[bytes]:
        for start, end in self._spans:
            self._file.seek(start)
            for piece_start, piece_end in itertools.pairwise(
                [*range(start, end, _PIECE_BYTES), end]
            ):
                yield self._file.read(piece_end - piece_start)

    def _note(self, record: bytes) -> None:
        headers, digits, size = unpack(record)
        self._headers.append(headers)
        self._digits.append(digits)
        self.nbytes += len(record)
        self._spans.append((self.nbytes - size, self.nbytes))

    def _next_whole_record(self, length: int) -> bytes | None:
        record = self._file.read(_HEAD_BYTES)
        if len(record) < _HEAD_BYTES:
            return None
        strips, columns, size = _COUNTS.unpack_from(record, _CHECKSUM.size)
        rest = strips * STRIP.itemsize + columns * _FIELDS * 8 + size
        if self.nbytes + _HEAD_BYTES + rest > length:
            return None
        record += self._file.read(rest)
        is_whole = _CHECKSUM.unpack_from(record)[0] == zlib.crc32(record[_CHECKSUM.size :])
        return record if is_whole else None
