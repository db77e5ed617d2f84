"""The check of `frame.unwrap`, for all labels of a view at once."""

from typing import Any

from apspstore.base.jit import kernel
from apspstore.labels.compiled.bits import Data, delta, gamma, read
from apspstore.labels.graphs.fields import WORD_BITS


@kernel
def unwrap_all(
    data: Data, offsets: Any, common_bits: int, stamp: int, stamp_bits: int, found: Any
) -> int:
    """Put each label's component and the ends of its body in the three rows of `found`.

    Label i lies between the bytes `offsets[i]` and `offsets[i + 1]`. Each must start with the same
    `common_bits` as the first: its scheme and grid. Returns the first unsound label, or -1.
    """
    for i in range(len(offsets) - 1):
        start, limit = 8 * offsets[i], 8 * offsets[i + 1]
        for done in range(0, common_bits, WORD_BITS):
            width = min(WORD_BITS, common_bits - done)
            if read(data, start + done, width) != read(data, done, width):
                return i
        component, position = gamma(data, start + common_bits)
        length, body = delta(data, position + stamp_bits)
        padding = limit - (body + length)
        if body < 0 or not 0 <= padding < 8 or read(data, body + length, padding):
            return i
        if read(data, position, stamp_bits) != stamp:
            return i
        found[0, i], found[1, i], found[2, i] = component, body, body + length
    return -1
