"""A radix sort for millions of keys, for which NumPy's sort can take five times as long."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel

_WIDEST_DIGIT = 11  # bits; a pass writes to one place for each value, and these must stay cached


def sort_bits(keys: NDArray[np.uint64], low: int, high: int) -> NDArray[np.uint64]:
    """The keys in the order of their bits from `low` up, all below `high`. Uses `keys` up."""
    passes = -(-(high - low) // _WIDEST_DIGIT)
    width = -(-(high - low) // passes)
    spare = np.empty_like(keys)
    for shift in range(low, high, width):
        _distribute(keys, np.uint64(shift), np.zeros(1 << width, np.uint64), spare)
        keys, spare = spare, keys
    return keys


@kernel
def _distribute(keys: Any, shift: Any, places: Any, out: Any) -> None:
    """A stable sort by the digit at `shift`. `places` is zeroed, with an entry for each value."""
    mask = np.uint64(len(places) - 1)
    for key in keys:
        places[(key >> shift) & mask] += np.uint64(1)
    total = np.uint64(0)
    for digit in range(len(places)):
        places[digit], total = total, total + places[digit]
    for key in keys:
        value = (key >> shift) & mask
        out[places[value]] = key
        places[value] += np.uint64(1)
