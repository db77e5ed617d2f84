"""The decoder of `euler`."""

from typing import Any

import numpy as np

from apspstore.base.jit import brief_kernel, inlined, kernel
from apspstore.codec.machine import record_at
from apspstore.labels.compiled.bits import Data, data_of, local_record
from apspstore.labels.compiled.fields import MULTIPLIERS, SUMS, distance_at, number, parse_sums
from apspstore.labels.graphs.fields import GROUP, TOUR_BLOCK

LABEL = np.dtype([("stop", "i8"), ("sums", SUMS)])


@inlined
def _parse(data: Data, start: int, end: int, label: Any) -> bool:
    label.stop, position = number(data, start)
    position = parse_sums(data, position, TOUR_BLOCK, GROUP, label.sums)
    return position == end and label.stop <= label.sums.changes.total


@kernel
def _ticks(a: Data, x: Any, b: Data, y: Any, multipliers: Any) -> int:
    if x.stop < y.stop:
        a, x, y = b, y, x
    steps, other_steps = x.sums.changes.total, y.sums.changes.total
    are_halves = steps == x.stop and other_steps == y.stop
    if steps != other_steps and not are_halves:
        return -1
    return distance_at(a, x.sums, multipliers, y.stop)


@brief_kernel
def decode_pair(a: bytes, a_start: int, a_end: int, b: bytes, b_start: int, b_end: int) -> int:
    x, y, a_data, b_data = local_record(LABEL), local_record(LABEL), data_of(a), data_of(b)
    if not (_parse(a_data, a_start, a_end, x) and _parse(b_data, b_start, b_end, y)):
        return -1
    return _ticks(a_data, x, b_data, y, local_record(MULTIPLIERS))


@kernel
def parse_all(data: Data, starts: Any, ends: Any, records: int) -> int:
    for i in range(len(starts)):
        if not _parse(data, starts[i], ends[i], record_at(records, i, LABEL)):
            return i
    return -1


@kernel
def decode_all(data: Data, records: int, us: Any, vs: Any, out: Any) -> None:
    multipliers = local_record(MULTIPLIERS)
    for i in range(len(out)):
        x, y = record_at(records, us[i], LABEL), record_at(records, vs[i], LABEL)
        out[i] = _ticks(data, x, data, y, multipliers)
