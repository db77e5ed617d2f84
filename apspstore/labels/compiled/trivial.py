"""The decoder of `trivial`."""

from typing import Any

import numpy as np

from apspstore.base.jit import kernel
from apspstore.codec.machine import record_at
from apspstore.labels.compiled.bits import Data, bit_length, delta, gamma, read
from apspstore.labels.graphs.fields import WORD_BITS

LABEL = np.dtype([("row", "i8"), ("n", "i4"), ("rank", "i4"), ("width", "i4"), ("gaps", "i4")])


@kernel
def parse_all(data: Data, starts: Any, ends: Any, records: int) -> int:
    for i in range(len(starts)):
        label = record_at(records, i, LABEL)
        n, position = delta(data, starts[i])
        width, position = gamma(data, position)
        if not 0 < n < 2**31 or width > WORD_BITS:
            return i
        label.n, label.width, label.gaps = n, width, read(data, position, 1)
        label.rank = read(data, position + 1, bit_length(n - 1))
        label.row = position + 1 + bit_length(n - 1)
        if label.rank >= n or label.row + n * width != ends[i]:
            return i
    return -1


@kernel
def decode_all(data: Data, records: int, us: Any, vs: Any, out: Any) -> None:
    for i in range(len(out)):
        x, y = record_at(records, us[i], LABEL), record_at(records, vs[i], LABEL)
        ticks = read(data, x.row + np.int64(y.rank) * x.width, np.int64(x.width)) - x.gaps
        out[i] = -1 if x.n != y.n else np.inf if ticks < 0 else ticks
