"""The nodes closest to a node: a given number of them, or all within a radius."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.base.memory import allocate
from apspstore.codec.decode.reader import Floats, Positions, Reader
from apspstore.errors import InputError, InputTypeError

_AT_ONCE = 1 << 20  # distances


def nearest(
    reader: Reader, sources: Positions, among: Positions | None, k: Any
) -> tuple[Floats, Positions]:
    candidates = np.arange(reader.n) if among is None else np.unique(among)
    skipped = np.array(sources) if among is None else np.full(len(sources), -1)
    k = _checked_count(k, len(candidates) - (among is None))
    ticks, places = allocate((len(sources), k)), allocate((len(sources), k), np.int64)
    step = max(1, _AT_ONCE // len(candidates))
    buffer = np.empty((min(step, len(sources)), len(candidates)))
    for start in range(0, len(sources), step):
        part = slice(start, start + step)
        block = reader.block_ticks(sources[part], candidates, buffer[: len(sources[part])])
        _least(block, skipped[part], ticks[part], places[part])
        places[part] = candidates[places[part]]
    return reader.to_lengths(ticks), places


def within(reader: Reader, source: int, radius: Any) -> tuple[Floats, Positions]:
    if isinstance(radius, bool) or not isinstance(radius, Real | Decimal):
        raise InputTypeError(f"radius must be a number, not {radius!r:.60}")
    if not float(radius) >= 0:
        raise InputError(f"radius must be 0 or more, not {radius}")
    row = reader.line(source, False, np.empty(reader.n))
    inside = np.flatnonzero((row <= float(radius)) & (row < np.inf))
    inside = inside[np.argsort(row[inside], kind="stable")]
    return row[inside], inside


def _checked_count(k: Any, available: int) -> int:
    if isinstance(k, bool) or not isinstance(k, int | np.integer):
        raise InputTypeError(f"k must be an integer, not {k!r:.60}")
    if k < 1:
        raise InputError(f"k must be at least 1, not {k}")
    if k > available:
        raise InputError(f"k={k} is more than the {max(0, available):,} nodes to choose among")
    return int(k)


@kernel
def _least(block: Any, skipped: Any, values: Any, columns: Any) -> None:
    """The k least of each row but for one skipped column, in order of value and then of column.

    A row's results are a heap with the worst on top, which most entries only compare with.
    """
    k, width = values.shape[1], block.shape[1]
    for row in range(len(block)):
        line, value, column = block[row], values[row], columns[row]
        value[:], column[:] = np.inf, width
        worst = np.nan  # until the heap is full, even inf gets in
        for place in range(width):
            if not line[place] >= worst and place != skipped[row]:
                _replace_top(value, column, k, line[place], place)
                worst = value[0] if column[0] < width else np.nan
        for size in range(k - 1, 0, -1):
            top = value[0], column[0]
            _replace_top(value, column, size, value[size], column[size])
            value[size], column[size] = top


@inlined
def _replace_top(value: Any, column: Any, size: int, new_value: float, new_column: int) -> None:
    hole = 0
    while 2 * hole + 1 < size:
        child, other = 2 * hole + 1, min(2 * hole + 2, size - 1)
        if (value[other], column[other]) > (value[child], column[child]):
            child = other
        if (value[child], column[child]) <= (new_value, new_column):
            break
        value[hole], column[hole] = value[child], column[child]
        hole = child
    value[hole], column[hole] = new_value, new_column
