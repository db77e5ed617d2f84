"""Finished strips on disk, which is also the checkpoint that an interrupted build resumes from.

    file      | the plan's fingerprint | record | seal | record | seal | ...    by task, in order
    record    | strips | columns | bytes | STRIP records | digits | data |

A seal is the CRC-32 of the fingerprint and all records so far, so a record counts only in its own
place and for its own plan. Whatever follows the last sealed record is dropped. No release need
read another's spool.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import STRIP, Digits, Strip
from apspstore.errors import FileError

_SEAL, _COUNTS = struct.Struct("<I"), struct.Struct("<IIQ")
_FIELDS = len(Digits._fields)


def pack(strips: list[Strip]) -> bytes:
    digits = np.concatenate([strip.digits for strip in strips], axis=1, dtype="<i8")
    counts = _COUNTS.pack(len(strips), digits.shape[1], sum(len(strip.data) for strip in strips))
    headers = (strip.header.tobytes() for strip in strips)
    return b"".join([counts, *headers, digits.tobytes(), *(strip.data.data for strip in strips)])


def unpack(record: bytes) -> tuple[NDArray[np.void], NDArray[np.int64], int]:
    """Copies of a record's STRIP records and digits, and the bytes of data that it ends with."""
    strips, columns, size = _COUNTS.unpack_from(record)
    headers = np.frombuffer(record, STRIP, strips, _COUNTS.size)
    digits = np.frombuffer(record, "<i8", _FIELDS * columns, _COUNTS.size + headers.nbytes)
    return headers.copy(), digits.reshape(_FIELDS, columns).copy(), size


class Spool:
    """Appends to an open file, after the records that a build of the same plan has left in it.

    One that claims more than `longest` bytes is dropped unread, lest it fill the memory.
    """

    def __init__(self, file: BinaryIO, fingerprint: bytes, longest: int) -> None:
        self._file, self._fingerprint = file, fingerprint
        self._headers = [np.empty(0, STRIP)]
        self._digits = [np.empty((_FIELDS, 0), np.int64)]
        self._seal, self.nbytes = zlib.crc32(fingerprint), len(fingerprint)
        for record, seal in self._sealed_records(longest):
            self._note(record, seal)
        file.truncate(self.nbytes)
        file.seek(0)
        file.write(fingerprint)
        file.seek(self.nbytes)

    def __len__(self) -> int:
        return len(self._headers) - 1

    def append(self, record: bytes) -> None:
        seal = zlib.crc32(record, self._seal)
        self._file.write(record)
        self._file.write(_SEAL.pack(seal))
        self._file.flush()
        self._note(record, seal)

    def tables(self) -> tuple[NDArray[np.void], Digits]:
        return np.concatenate(self._headers), Digits(*np.concatenate(self._digits, axis=1))

    def data(self) -> Iterator[memoryview]:
        """The strips' bytes, checked again: they may have lain on the disk for hours."""
        last = zlib.crc32(self._fingerprint)
        for record, seal in self._sealed_records(self.nbytes):
            yield memoryview(record)[len(record) - _COUNTS.unpack_from(record)[-1] :]
            last = seal
        if last != self._seal:
            raise FileError(f"{self._file.name} was changed during the build")

    def _note(self, record: bytes, seal: int) -> None:
        headers, digits, _ = unpack(record)
        self._headers.append(headers)
        self._digits.append(digits)
        self._seal = seal
        self.nbytes += len(record) + _SEAL.size

    def _sealed_records(self, longest: int) -> Iterator[tuple[bytes, int]]:
        file, seal = self._file, zlib.crc32(self._fingerprint)
        length = file.seek(0, 2)
        file.seek(0)
        if file.read(len(self._fingerprint)) != self._fingerprint:
            return
        start = file.tell()
        while len(counts := file.read(_COUNTS.size)) == _COUNTS.size:
            strips, columns, size = _COUNTS.unpack(counts)
            size += _COUNTS.size + strips * STRIP.itemsize + columns * _FIELDS * 8
            if size > min(longest, length - start):
                return
            file.seek(start)
            record = file.read(size)
            seal = zlib.crc32(record, seal)
            if file.read(_SEAL.size) != _SEAL.pack(seal):
                return
            start += size + _SEAL.size
            yield record, seal
