"""Run tasks on threads or on Dask. Results come in order, and only a few wait at a time."""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from apspstore.construct.plan.plan import Plan
from apspstore.construct.resources import Resources
from apspstore.construct.task import Task
from apspstore.errors import MissingExtraError

# How to start a task, which gives a future, and how many tasks may now be started and not taken.
Workers = tuple[Callable[[Task], Any], Callable[[], int]]
_PATIENCE = 0.5  # seconds of waiting for a result, before looking for new workers


def records(
    plan: Plan, tasks: Sequence[Task], resources: Resources
) -> Generator[bytes, None, None]:
    """Each task's record. Closing the generator cancels what has not started."""
    waiting, started = iter(tasks), deque[Any]()
    with _workers(plan, resources) as (submit, ahead):

        def start_more() -> None:
            started.extend(map(submit, itertools.islice(waiting, max(0, ahead() - len(started)))))

        try:
            start_more()
            while started:
                record = _result(started[0], meanwhile=start_more)
                started.popleft()
                start_more()
                yield record
        finally:
            for future in started:
                future.cancel()


def _result(future: Any, meanwhile: Callable[[], None]) -> bytes:
    """Not by `result(timeout)`, since Dask would also give up on fetching a long record."""
    if not future.done():
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not (done.wait(_PATIENCE) or future.done()):
            meanwhile()
    return future.result()


def _workers(plan: Plan, resources: Resources) -> contextlib.AbstractContextManager[Workers]:
    at_once = resources.tasks_at_once(plan.footprint)
    if resources.client is None:
        return _threads(plan, min(resources.threads, at_once), at_once)
    try:
        from apspstore.construct.run.cluster import cluster_workers
    except ImportError:
        raise MissingExtraError("client= needs Dask: install apspstore[dask]") from None
    return cluster_workers(resources.client, plan.encoder)


@contextlib.contextmanager
def _threads(plan: Plan, count: int, at_once: int) -> Iterator[Workers]:
    """Numba's own thread pools break under `fork`, so kernels release the GIL in a plain one."""
    pool = ThreadPoolExecutor(count, thread_name_prefix="apspstore")
    # With room to spare, a longer queue keeps the threads busy behind a slow task.
    ahead = min(8 * count, 2 * at_once)
    try:
        yield (lambda task: pool.submit(plan.encoder, task)), lambda: ahead
    except BaseException:
        pool.shutdown(wait=False)  # Ctrl-C need not wait for a search
        raise
    pool.shutdown()
