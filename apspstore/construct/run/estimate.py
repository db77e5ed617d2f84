"""The size and time of a build, from a sample of its tasks."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import PADDING_BYTES, STRIP, Digits
from apspstore.construct.plan.plan import Plan
from apspstore.construct.resources import Resources
from apspstore.construct.run.schedule import records
from apspstore.construct.task import unpack
from apspstore.container.write import frame_of

_SAMPLE = 24


class Estimate(NamedTuple):
    nbytes: int
    seconds: float


def estimate(plan: Plan, resources: Resources) -> Estimate:
    """Tasks are drawn at even steps through the cells, so each stands for equally many."""
    cells = np.array(plan.cells(), np.float64)
    picked, share = np.arange(len(cells)), np.ones(len(cells))
    if len(cells) > _SAMPLE:
        step = cells.sum() / _SAMPLE
        draws = np.searchsorted(np.cumsum(cells), (np.arange(_SAMPLE) + 0.5) * step)
        picked, times = np.unique(draws, return_counts=True)
        share = times * step / cells[picked]
    tasks = [plan.tasks[i] for i in picked]
    if not tasks:
        return Estimate(_frame_bytes(plan, np.empty(0, STRIP), np.empty((5, 0), np.int64)), 0.0)

    list(records(plan, tasks[-1:], resources))  # so that compiling is not timed
    started = time.perf_counter()
    headers, digits, sizes = zip(*map(unpack, records(plan, tasks, resources)), strict=True)
    seconds = (time.perf_counter() - started) * len(plan.tasks) / len(tasks)
    if not plan.description.directed:  # the search is as long for any task, the encoding is not
        seconds *= (1 + cells.mean() / cells[picked].mean()) / 2

    frame = _frame_bytes(plan, np.concatenate(headers), np.concatenate(digits, axis=1))
    return Estimate(frame + int(share @ sizes), seconds)


def _frame_bytes(plan: Plan, strips: NDArray[np.void], digits: NDArray[np.int64]) -> int:
    """The file without its data, if all strips and digits are like these."""
    core = len(plan.groups.size)
    strips = np.resize(strips, len(strips) * core // max(1, digits.shape[1]))
    alike = Digits(*(np.resize(field, core) for field in digits))
    return len(frame_of(plan.description, plan.groups, strips, alike, PADDING_BYTES)[0])
