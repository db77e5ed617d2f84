"""Carry a plan out: tasks to the spool, and the spool to the store."""

import contextlib
import copy
import errno
import shutil
import sys
from typing import Any

from apspstore._memory import show_bytes
from apspstore.construct.estimate import estimate
from apspstore.construct.plan import Plan
from apspstore.construct.resources import Resources
from apspstore.construct.schedule import records
from apspstore.construct.spool import Spool
from apspstore.container.paths import Output, open_working_file
from apspstore.container.write import write_store
from apspstore.errors import Error, FileError


def run(plan: Plan, output: Output, resources: Resources) -> None:
    """Write the store. If that is interrupted, the spool stays for the next attempt."""
    path, spool = output.beside("spool"), None
    try:
        with output.writing(path) as draft:
            try:
                with open_working_file(path) as file:
                    spool = Spool(file, plan.fingerprint, resources.memory)
                    _check_room(plan, output, resources, spool.nbytes)
                    _fill(spool, plan, resources)
                    write_store(draft, plan.description, plan.groups, *spool.tables(), spool.data())
            except BaseException:
                with contextlib.suppress(OSError):
                    used = path.stat().st_size if spool is None else spool.nbytes
                    if used <= len(plan.fingerprint):
                        path.unlink()
                raise
    except Error as error:
        if spool:
            error.args = (
                f"{error}. {len(spool):,} of {len(plan.tasks):,} tasks are kept in {path}: "
                "run the same build to resume, or delete that file",
            )
        raise


def _fill(spool: Spool, plan: Plan, resources: Resources) -> None:
    cells, done = plan.cells(), len(spool)
    remaining = contextlib.closing(records(plan, plan.tasks[done:], resources))
    with _progress(resources.progress, sum(cells[:done]), sum(cells)) as bar, remaining as results:
        for record, count in zip(results, cells[done:], strict=True):
            spool.append(record)
            if bar is not None:
                bar.update(count)


def _progress(wanted: bool | None, done: int, total: int) -> Any:
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    if not wanted:
        return contextlib.nullcontext()
    from tqdm import tqdm

    action = "resuming" if done else "building"
    return tqdm(desc=action, initial=done, total=total, unit=" pairs", unit_scale=True)


def _check_room(plan: Plan, output: Output, resources: Resources, spooled: int) -> None:
    """The spool and the store are both on the disk at the end."""
    free = shutil.disk_usage(output.path.parent).free + spooled
    at_worst = plan.footprint.shared + sum(plan.cells()) * (plan.footprint.lane_bytes + 1)
    if 2 * at_worst + 10**5 <= free:
        return
    local = copy.copy(resources)
    local.client = None  # or the graph would travel to the cluster for the sample too
    size = estimate(plan, local).nbytes
    if 2 * size > free:
        error = FileError(
            f"no room for {output.given}: the store will take about {show_bytes(size)}, and twice "
            f"that while it is built, but its disk has {show_bytes(free)} free"
        )
        error.errno = errno.ENOSPC
        raise error
