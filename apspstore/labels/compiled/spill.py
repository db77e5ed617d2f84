"""Step 2 of `graphs/digits.py`, on a state of three words."""

from typing import Any

import numpy as np

from apspstore.base.jit import inlined, kernel
from apspstore.codec.machine import multiply_high


@inlined
def _multiply_add(word: int, size: int, carry: int) -> tuple[Any, int]:
    """The high and the low word of `word` * `size` + `carry`, all unsigned."""
    low = word * size + carry
    return multiply_high(word, size) + (np.uint64(low) < np.uint64(carry)), low


@kernel
def spill(words: Any, sizes: Any, spills: Any, out: Any) -> None:
    """Fill `out` with the words that are spilled, and then the state's high and low word."""
    middle = low = count = 0
    for i in range(len(words)):
        carry, low = _multiply_add(low, sizes[i], words[i])
        high, middle = _multiply_add(middle, sizes[i], carry)
        if spills[i]:
            out[count], low, middle = low, middle, high
            count += 1
    out[count], out[count + 1] = middle, low
