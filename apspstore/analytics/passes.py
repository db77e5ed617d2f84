"""A pass over a matrix, on all threads.

A pass is cut into jobs that depend on the matrix alone, and their results are merged in the order
of the jobs. So not even the last bit of a sum depends on the number of threads.
"""

import contextvars
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba
from numpy.typing import NDArray

from apspstore.base.machine import cpu_count
from apspstore.codec.decode.reader import Positions

Job = TypeVar("Job")
Piece = TypeVar("Piece")
Result = TypeVar("Result")

_AHEAD = 2  # jobs for each thread that may be under way, or done and waiting for their turn
_WAITING_BYTES = 1 << 28


def thread_count() -> int:
    """Numba's variable is the one that joblib sets in its workers, to keep them to their share."""
    if not threading.main_thread().is_alive():  # once Python is exiting, pools take no work
        return 1
    return min(cpu_count(), numba.config.NUMBA_NUM_THREADS)


def in_order(
    work: Callable[[Job], Result], jobs: Iterable[Job], result_bytes: int = 0
) -> Iterator[Result]:
    """`map`, on threads. The larger one job's result may be, the fewer run at once."""
    jobs = iter(jobs)
    first = list(itertools.islice(jobs, 2))
    threads = thread_count() if len(first) > 1 else 1
    threads = min(threads, _WAITING_BYTES // max(1, _AHEAD * result_bytes))
    if threads < 2:
        yield from map(work, itertools.chain(first, jobs))
        return
    pool = ThreadPoolExecutor(threads, "apspstore")  # a pool that was kept would not survive fork
    try:
        # The context carries the caller's np.errstate.
        started = (
            pool.submit(contextvars.copy_context().run, work, job)
            for job in itertools.chain(first, jobs)
        )
        waiting = deque(itertools.islice(started, _AHEAD * threads))
        while waiting:
            yield waiting.popleft().result()
            waiting.extend(itertools.islice(started, 1))
    finally:
        pool.shutdown(cancel_futures=True)


def measured(
    jobs: Iterable[Iterable[Piece]],
    measure: Callable[[Piece], Iterable[Result]],
    result_bytes: int = 0,
) -> Iterator[Result]:
    """All that `measure` finds in each piece of each job."""

    def work(job: Iterable[Piece]) -> list[Result]:
        return [found for piece in job for found in measure(piece)]

    return itertools.chain.from_iterable(in_order(work, jobs, result_bytes))


def fold(
    jobs: Iterable[Iterable[Piece]],
    measure: Callable[[Piece], Iterable[tuple[Positions, NDArray[Any]]]],
    step: Callable[[Any, Any], Any],
    totals: NDArray[Any],
) -> NDArray[Any]:
    """`measure` gives distinct places in `totals` with a part for each, which `step` merges in."""
    for places, parts in measured(jobs, measure, 2 * totals.nbytes):
        totals[places] = step(totals[places], parts)
    return totals
