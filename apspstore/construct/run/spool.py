"""The records of finished tasks on disk, which is also the checkpoint that a build resumes from.

    | the plan's fingerprint | length | record | seal | length | record | seal | ...

Records are in the order of their tasks, and may hold any bytes. A seal is the CRC-32 of the
fingerprint and all lengths and records so far, so a record counts only in its own place and for its
own plan. Whatever follows the last sealed record is dropped. No release need read another's spool.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from apspstore.errors import FileError

_LENGTH = struct.Struct("<Q")
_SEAL = struct.Struct("<I")


class Spool:
    """The records that builds of one plan have left in an open file. Until `claim`, it only reads.

    A record that says it has more than `longest` bytes is dropped unread, lest it fill the memory.
    """

    def __init__(self, file: BinaryIO, fingerprint: bytes, longest: int) -> None:
        self._file, self._fingerprint = file, fingerprint
        self._count, self._seal, self._end = 0, zlib.crc32(fingerprint), len(fingerprint)
        file.seek(0)
        # Whether the file holds the work of another plan.
        self.is_foreign = file.read(self._end) != fingerprint and bool(file.read(1))
        for record, seal in self._sealed_records(longest):
            self._note(record, seal)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[bytes]:
        """The records, checked again: they may have lain on the disk for hours."""
        last = zlib.crc32(self._fingerprint)
        for record, seal in self._sealed_records(self._end):
            yield record
            last = seal
        if last != self._seal:
            raise FileError(f"{self._file.name} was changed during the build")

    def claim(self) -> None:
        """Drop all but this plan's records, so that more can be appended."""
        self._file.truncate(self._end if self._count else 0)
        self.is_foreign = False
        self._file.seek(0)
        self._file.write(self._fingerprint)

    def append(self, record: bytes) -> None:
        length = _LENGTH.pack(len(record))
        seal = zlib.crc32(record, zlib.crc32(length, self._seal))
        self._file.seek(self._end)
        self._file.writelines([length, record, _SEAL.pack(seal)])
        self._file.flush()
        self._note(record, seal)

    def _note(self, record: bytes, seal: int) -> None:
        self._count += 1
        self._seal = seal
        self._end += _LENGTH.size + len(record) + _SEAL.size

    def _sealed_records(self, longest: int) -> Iterator[tuple[bytes, int]]:
        file, seal = self._file, zlib.crc32(self._fingerprint)
        end = file.seek(0, os.SEEK_END)
        file.seek(0)
        if file.read(len(self._fingerprint)) != self._fingerprint:
            return
        while len(length := file.read(_LENGTH.size)) == _LENGTH.size:
            (size,) = _LENGTH.unpack(length)
            if size > min(longest, end - file.tell()):
                return
            record = file.read(size)
            seal = zlib.crc32(record, zlib.crc32(length, seal))
            if file.read(_SEAL.size) != _SEAL.pack(seal):
                return
            yield record, seal
