"""A reader that follows docs/format.md, with h5py and Python's integers and nothing else."""

import hashlib
import itertools
import json
import math
import struct
import zlib

import h5py

GROUPS = ["size", "twin_gap", "node", "climb", "up", "down"]
DIGITS = ["column", "level", "low", "radix", "holes"]
EDGES = ["tail", "head", "ticks"]
ATTRIBUTES = ["format_version", "n", "directed", "has_edges", "tick_mantissa", "tick_exponent"]
ATTRIBUTES += ["additive", "max_error"]


def table_names(file):
    names = ["names", "origin", "strips"]
    names += [f"groups/{name}" for name in GROUPS] + [f"digits/{name}" for name in DIGITS]
    return names + [f"edges/{name}" for name in EDGES if file.attrs["has_edges"]]


def checksums(file):
    """What the `sha256` attribute of each table, and of the root, should be."""
    digests = {}
    for name in table_names(file):
        table = file[name][...]
        prefix = f"{table.dtype.kind}{table.dtype.itemsize}:".encode()
        digests[name] = hashlib.sha256(prefix + table.tobytes()).digest()
    packed = struct.pack("<6q2d", *(file.attrs[name] for name in ATTRIBUTES))
    digests["/"] = hashlib.sha256(packed + b"".join(digests.values())).digest()
    return {name: digest.hex() for name, digest in digests.items()}


def words(radices):
    """The radices of each word, and its bits."""
    runs = [[]]
    for radix in radices:
        if math.prod(runs[-1]) * radix > 2**56:
            runs.append([])
        runs[-1].append(radix)
    return [(run, (math.prod(run) - 1).bit_length()) for run in runs]


def length(layout):
    return sum(bits for _, bits in layout)


def read_digits(data, bit, layout):
    digits = []
    for radices, bits in layout:
        x = (int.from_bytes(data[bit // 8 : bit // 8 + 8], "little") >> bit % 8) % 2**bits
        for radix in radices:
            digit, x = divmod(x * radix, 2**bits)
            digits.append(digit)
        bit += bits
    return digits


class Strip:
    def __init__(self, record, digits, data):
        self.record, self.digits, self.data = record, digits, data
        self.entry = words([record["anchor_radix"], max(1, record["patterns"])])
        self.pattern = words([digit["radix"] for digit in digits])
        patterns = record["patterns"] or record["rows"]
        bits = record["rows"] * length(self.entry) + patterns * length(self.pattern)
        assert len(data) == record["size"] == (bits + 7) // 8
        assert zlib.crc32(data) == record["crc32"]

    def row(self, core):
        """The ticks from a core node to each column."""
        record, ticks = self.record, [math.inf] * self.record["columns"]
        i, entry, pattern = core - record["first_row"], length(self.entry), length(self.pattern)
        if not 0 <= i < record["rows"]:
            return ticks
        bit = i * (entry if record["patterns"] else entry + pattern)
        anchor, number = read_digits(self.data, bit, self.entry)
        if record["anchor_holes"] and anchor == record["anchor_radix"] - 1:
            return ticks
        bit = record["rows"] * entry + number * pattern if record["patterns"] else bit + entry
        at_level = {0: record["anchor_low"] + anchor}
        for digit, value in zip(
            self.digits, read_digits(self.data, bit, self.pattern), strict=True
        ):
            level = digit["level"]
            at_level[level] = at_level[level - 1] + digit["low"] + record["step"] * value
            if not (digit["holes"] and value == digit["radix"] - 1):
                ticks[digit["column"]] = at_level[level]
        return ticks


def _records(fields, rows):
    return [dict(zip(fields, row, strict=True)) for row in rows]


def _name(value):
    return tuple(map(_name, value)) if isinstance(value, list) else value


class PlainStore:
    def __init__(self, path):
        with h5py.File(path, "r") as file:
            assert file.attrs["format"] == b"apspstore"
            assert file.attrs["format_version"] == 1
            for name, checksum in checksums(file).items():
                assert file[name].attrs["sha256"].decode() == checksum
            self.attributes = {name: file.attrs[name].item() for name in ATTRIBUTES}
            tables = {name: file[name][...].tolist() for name in table_names(file)}
            records = _records(file["strips"].dtype.names, tables["strips"])
            data = file["data"][...].tobytes()

        names = tables["names"]
        self.names = list(map(_name, json.loads(names))) if isinstance(names, bytes) else names
        self.origin = json.loads(tables["origin"])
        self.edges = list(zip(*(tables.get(f"edges/{name}", []) for name in EDGES), strict=True))
        self.groups = {name: tables[f"groups/{name}"] for name in GROUPS}
        self.rank = {node: rank for rank, node in enumerate(self.groups["node"])}
        self.core = [core for core, size in enumerate(self.groups["size"]) for _ in range(size)]

        digits = _records(DIGITS, zip(*(tables[f"digits/{name}"] for name in DIGITS), strict=True))
        self.strips, self.home, self._rows = [], [], {}
        for record in records:
            first, columns = len(self.home), record["columns"]
            strip = Strip(record, digits[first : first + columns], data[: record["size"]])
            self.strips.append(strip)
            self.home += zip(itertools.repeat(strip), range(columns))
            data = data[record["size"] :]
        assert data == bytes(8)

    def length(self, ticks):
        exponent = self.attributes["tick_exponent"]
        multiplier = float(self.attributes["tick_mantissa"] * 10 ** max(exponent, 0))
        return ticks * multiplier / float(10 ** max(-exponent, 0))

    def distance(self, u, v):
        a, b, ticks = self.rank[u], self.rank[v], 0
        climb, up = self.groups["climb"], self.groups["up"]
        down = self.groups["down"] if self.attributes["directed"] else up
        while a != b and (climb[a] or climb[b]):
            if climb[a] and (a > b or not climb[b]):
                ticks, a = ticks + up[a], a - climb[a]
            else:
                ticks, b = ticks + down[b], b - climb[b]
        if self.core[a] != self.core[b]:
            ticks += self._between(self.core[a], self.core[b])
        elif a != b:
            ticks += self.groups["twin_gap"][self.core[a]]
        return self.length(ticks)

    def _between(self, row, column):
        if not self.attributes["directed"] and row < column:
            row, column = column, row
        strip, place = self.home[column]
        if (strip, row) not in self._rows:
            self._rows[strip, row] = strip.row(row)
        return self._rows[strip, row][place]
