"""Tasks on Dask distributed. Workers need this package, and no shared disk.

The graph travels once, as a plugin. The scheduler hands a plugin to every worker that joins, so
unlike scattered data it outlives the loss of them all.
"""

import contextlib
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, WorkerPlugin, get_worker

from apspstore.construct.plan.plan import Encoder
from apspstore.construct.task import Task
from apspstore.errors import ClusterError, Error, InputError, InputTypeError
from apspstore.version import __version__


class _Graph(WorkerPlugin):
    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder


def _encode(plugin: str, version: str, task: Task) -> bytes:
    if version != __version__:
        raise InputError(f"a Dask worker has apspstore {__version__}, and the client {version}")
    graph: Any = get_worker().plugins[plugin]
    return graph.encoder(task)


@contextlib.contextmanager
def cluster_workers(
    client: Any, encoder: Encoder, most: int
) -> Iterator[tuple[Callable[[Task], Any], int]]:
    if not isinstance(client, Client):
        raise InputTypeError(f"client must be a distributed.Client, not {client!r}")
    if client.asynchronous:
        raise InputTypeError("client must be a blocking Client, not one with asynchronous=True")
    name = f"apspstore-{uuid.uuid4().hex}"

    def submit(task: Task) -> Any:
        # Results are taken in order, so the earliest task goes first.
        key = f"{name}-{task.first_column}"
        return client.submit(_encode, name, __version__, task, key=key, priority=-task.first_column)

    try:
        client.register_plugin(_Graph(encoder), name=name)
        yield submit, min(most, max(2, 2 * sum(client.nthreads().values())))
    except Error:
        raise
    except Exception as cause:  # some are an OSError, and would be blamed on the output's disk
        raise ClusterError(
            f"the Dask cluster failed ({type(cause).__name__}: {cause}); check that it is running, "
            "and that each worker has apspstore and enough memory"
        ) from cause
    finally:
        with contextlib.suppress(Exception):  # a lost scheduler must not hide the first error
            client.unregister_worker_plugin(name)
