"""Bound every stored number that a kernel turns into an address, and check the strips' bytes."""

import zlib
from typing import Any

import numpy as np

from apspstore.codec.tables import MAX_LEVELS, PADDING_BYTES, WORD_BITS, Encoding
from apspstore.errors import DamagedError


def check_structure(encoding: Encoding) -> None:
    """Raise `DamagedError` unless the tables fit together. Checksums do not enter into it."""
    groups, strips, digits = encoding.groups, encoding.strips, encoding.digits
    n, core, widest = len(groups.node), len(groups.size), 1 << WORD_BITS
    _require(n < 2**31, "groups/node", "is too long")
    for name, values, length, low, high in [
        ("groups/size", groups.size, core, 1, n),
        ("groups/twin_gap", groups.twin_gap, core, 0, widest),
        ("groups/node", groups.node, n, 0, n - 1),
        ("groups/climb", groups.climb, n, 0, n - 1),
        ("groups/up", groups.up, n, 0, widest),
        ("groups/down", groups.down, n if encoding.directed else 0, 0, widest),
        ("digits/column", digits.column, core, 0, 254),
        ("digits/level", digits.level, core, 1, MAX_LEVELS),
        ("digits/low", digits.low, core, -widest, widest),
        ("digits/radix", digits.radix, core, 1, widest),
        ("digits/holes", digits.holes, core, 0, 1),
        ("strips", strips["columns"], len(strips), 1, 255),
        ("strips", strips["first_row"].astype(np.int64) + strips["rows"], len(strips), 0, core),
        ("strips", strips["patterns"], len(strips), 0, core),
        ("strips", strips["anchor_low"], len(strips), -widest, widest),
        ("strips", strips["anchor_radix"], len(strips), 1, widest),
        ("strips", strips["anchor_holes"], len(strips), 0, 1),
        ("strips", strips["step"], len(strips), 1, widest),
        ("strips", strips["size"], len(strips), 0, widest),
    ]:
        _require(len(values) == length, name, f"has {len(values)} entries, not {length}")
        in_range = not length or (low <= int(values.min()) and int(values.max()) <= high)
        _require(in_range, name, f"has a value outside {low} to {high}")

    sizes, columns = groups.size.astype(np.int64), strips["columns"].astype(np.int64)
    _require(sizes.sum() == n, "groups/size", "does not add up to the number of nodes")
    _require(columns.sum() == core, "strips", "does not cover the core")
    stored = sum(strips["size"].tolist()) + PADDING_BYTES
    _require(
        stored == len(encoding.data), "data", f"does not have the {stored} bytes of the strips"
    )
    _require(_is_permutation(groups.node), "groups/node", "repeats a node")
    _require(np.all(groups.climb <= _places(sizes)), "groups/climb", "leaves its group")
    place, level = _places(columns), digits.level.astype(np.int64)
    column = digits.column.astype(np.int64)
    inside = bool(np.all(column < np.repeat(columns, columns)))
    inside = inside and _is_permutation(np.arange(core) - place + column)
    _require(inside, "digits/column", "does not list each column of a strip once")
    descends = np.all(np.diff(level) <= 1) and np.all(level[place == 0] == 1)
    _require(descends, "digits/level", "is not a preorder")


def check_strips(encoding: Encoding) -> None:
    """Raise `DamagedError` unless each strip's bytes have their checksum."""
    data, start = encoding.data.data, 0
    sizes, checksums = encoding.strips["size"].tolist(), encoding.strips["crc32"].tolist()
    for number, (size, checksum) in enumerate(zip(sizes, checksums, strict=True)):
        if zlib.crc32(data[start : start + size]) != checksum:
            raise DamagedError(f"strip {number} of dataset 'data' fails its checksum")
        start += size
    _require(not any(data[start:]), "data", "does not end in zeros")


def _require(holds: Any, name: str, otherwise: str) -> None:
    if not holds:
        raise DamagedError(f"dataset '{name}' {otherwise}")


def _places(sizes: Any) -> Any:
    """Each item's place within its run, for consecutive runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _is_permutation(values: Any) -> bool:
    seen = np.zeros(len(values), np.bool_)
    seen[values] = True
    return bool(seen.all())
