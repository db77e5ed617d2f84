"""Carry a plan out: tasks to the spool, and the spool to the store."""

import contextlib
import copy

from apspstore.base.memory import show_bytes
from apspstore.base.progress import progress_bar
from apspstore.construct.plan.plan import Plan
from apspstore.construct.resources import Resources
from apspstore.construct.run.estimate import estimate
from apspstore.construct.run.schedule import records
from apspstore.construct.run.spool import Spool
from apspstore.container.paths import Output, open_working_file
from apspstore.container.room import free_bytes, require_room
from apspstore.container.write import write_store
from apspstore.errors import Error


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
    action = "resuming" if done else "building"
    with (
        progress_bar(resources.progress, action, sum(cells), sum(cells[:done])) as advance,
        contextlib.closing(records(plan, plan.tasks[done:], resources)) as results,
    ):
        for record, count in zip(results, cells[done:], strict=True):
            spool.append(record)
            advance(count)


def _check_room(plan: Plan, output: Output, resources: Resources, spooled: int) -> None:
    """The spool and the store are both on the disk at the end."""
    at_worst = plan.footprint.shared + sum(plan.cells()) * (plan.footprint.lane_bytes + 1)
    if 2 * at_worst + 10**5 - spooled <= free_bytes(output):
        return
    local = copy.copy(resources)
    local.client = None  # or the graph would travel to the cluster for the sample too
    size = estimate(plan, local).nbytes
    what = f"the store will take about {show_bytes(size)}, so building it"
    require_room(output, 2 * size - spooled, what)
