"""The progress bar of any long piece of work."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE = 2  # seconds, for which a step that is mostly short shows no bar


@contextlib.contextmanager
def progress_bar(
    wanted: bool | None,
    action: str,
    total: int,
    done: int = 0,
    unit: str = "pairs",
    delay: float = 0,
) -> Iterator[Callable[[int], object]]:
    """A function to call with each further count. `None` wants a bar on a terminal.

    The bar stays hidden for the first `delay` seconds.
    """
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    if not wanted:
        yield lambda count: None
        return
    from tqdm import tqdm

    counting = {"initial": done, "total": total, "unit": f" {unit}", "unit_scale": total > 999}
    with tqdm(desc=action, delay=delay, **counting) as bar:
        yield bar.update


def counted(wanted: bool | None, action: str, tasks: Iterable[Item], total: int) -> Iterator[Item]:
    """The results of so many tasks, with a bar if they take long."""
    with progress_bar(wanted, action, total, unit="tasks", delay=PATIENCE) as advance:
        for result in tasks:
            yield result
            advance(1)
