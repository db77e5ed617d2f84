"""The nodes closest to a node: a given number of them, or all within a radius."""

import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from apspstore.analytics.window import Window
from apspstore.base.jit import inlined, kernel
from apspstore.base.memory import allocate
from apspstore.base.threads import in_order
from apspstore.codec.decode.reader import Floats, Positions
from apspstore.errors import InputError, InputTypeError

_AT_ONCE = 1 << 19  # distances, on each thread


def nearest(
    window: Window, sources: Positions, among: Positions | None, k: Any
) -> tuple[Floats, Positions]:
    candidates = range(window.shape[1]) if among is None else np.unique(among)
    skips_itself = among is None and window.is_square
    skipped = np.array(sources) if skips_itself else np.full(len(sources), -1)
    k = _checked_count(k, len(candidates) - skips_itself)
    ticks, places = allocate((len(sources), k)), allocate((len(sources), k), np.int64)
    step = max(1, _AT_ONCE // len(candidates))

    def fill(start: int) -> None:
        part = slice(start, start + step)
        _least(window.block(sources[part], candidates), skipped[part], ticks[part], places[part])
        if not isinstance(candidates, range):
            places[part] = candidates[places[part]]

    list(in_order(fill, range(0, len(sources), step)))
    return window.reader.to_lengths(ticks), places


def within(window: Window, source: int, radius: Any) -> tuple[Floats, Positions]:
    row = window.reader.to_lengths(window.row(source))
    inside = np.flatnonzero(row <= checked_radius(radius))
    inside = inside[np.argsort(row[inside], kind="stable")]
    return row[inside], inside


def checked_radius(radius: Any) -> float:
    """Finite, so that a pair with no path is never within it."""
    if isinstance(radius, bool) or not isinstance(radius, Real | Decimal):
        raise InputTypeError(f"radius must be a number, not {radius!r:.60}")
    if (isinstance(radius, Decimal) and radius.is_nan()) or radius != radius or radius < 0:
        raise InputError(f"radius must be 0 or more, not {radius!s:.60}")
    try:
        return min(float(radius), sys.float_info.max)
    except OverflowError:
        return sys.float_info.max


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
