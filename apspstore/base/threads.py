"""Work on all threads, with the results in order. Kernels release the GIL."""

import contextvars
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

from apspstore.base.machine import cpu_count

Job = TypeVar("Job")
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
