"""The progress bar of any long walk over pairs."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    wanted: bool | None, action: str, total: int, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """A function to call with each further count of pairs. `None` wants a bar on a terminal."""
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    if not wanted:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(desc=action, initial=done, total=total, unit=" pairs", unit_scale=True) as bar:
        yield bar.update
