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

from apspstore.codec.tables import STRIP, Digits
from apspstore.construct.task import COUNTS, FIELDS, unpack
from apspstore.errors import FileError

_SEAL = struct.Struct("<I")


class Spool:
    """Appends to an open file, after the records that a build of the same plan has left in it.

    One that claims more than `longest` bytes is dropped unread, lest it fill the memory.
    """

    def __init__(self, file: BinaryIO, fingerprint: bytes, longest: int) -> None:
        self._file, self._fingerprint = file, fingerprint
        self._headers = [np.empty(0, STRIP)]
        self._digits = [np.empty((FIELDS, 0), np.int64)]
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
            yield memoryview(record)[len(record) - COUNTS.unpack_from(record)[-1] :]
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
        while len(counts := file.read(COUNTS.size)) == COUNTS.size:
            strips, columns, size = COUNTS.unpack(counts)
            size += COUNTS.size + strips * STRIP.itemsize + columns * FIELDS * 8
            if size > min(longest, length - start):
                return
            file.seek(start)
            record = file.read(size)
            seal = zlib.crc32(record, seal)
            if file.read(_SEAL.size) != _SEAL.pack(seal):
                return
            start += size + _SEAL.size
            yield record, seal
