"""Run tasks on threads or on Dask. Results come in order, and only a few wait at a time."""

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from apspstore.construct.plan.plan import Plan
from apspstore.construct.resources import Resources
from apspstore.construct.task import Task
from apspstore.errors import MissingExtraError

# How to start a task, which gives a future, and how many tasks can run at once.
Workers = tuple[Callable[[Task], Any], int]


def records(
    plan: Plan, tasks: Sequence[Task], resources: Resources
) -> Generator[bytes, None, None]:
    """Each task's record. Closing the generator cancels what has not started."""
    at_once = resources.tasks_at_once(plan.footprint)
    if resources.client is None:
        workers = _threads(plan, min(resources.threads, at_once))
    else:
        try:
            from apspstore.construct.run.cluster import cluster_workers
        except ImportError:
            raise MissingExtraError("client= needs Dask: install apspstore[dask]") from None
        # Here a task takes only the room of its record, which is a quarter of its search's.
        workers = cluster_workers(resources.client, plan.encoder, 2 * at_once)
    with workers as (submit, count):
        waiting = iter(tasks)
        # With room to spare, a longer queue keeps the workers busy behind a slow task.
        ahead = min(8 * count, max(2 * count, 2 * at_once))
        started = deque(map(submit, itertools.islice(waiting, ahead)))
        try:
            while started:
                record = started[0].result()
                started.popleft()
                started.extend(map(submit, itertools.islice(waiting, 1)))
                yield record
        finally:
            for future in started:
                future.cancel()


@contextlib.contextmanager
def _threads(plan: Plan, count: int) -> Iterator[Workers]:
    """Numba's own thread pools break under `fork`, so kernels release the GIL in a plain one."""
    pool = ThreadPoolExecutor(count, thread_name_prefix="apspstore")
    try:
        yield (lambda task: pool.submit(plan.encoder, task)), count
    except BaseException:
        pool.shutdown(wait=False)  # Ctrl-C need not wait for a search
        raise
    pool.shutdown()
