"""Memory that a thread uses again and again. Fresh pages would cost as much as a search."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import aligned_empty

_buffers = threading.local()


def scratch(purpose: str, shape: tuple[int, ...], lane: np.dtype[Any]) -> NDArray[Any]:
    """An array that is this thread's until it next asks for one for the same purpose."""
    size = math.prod(shape) * lane.itemsize
    if len(getattr(_buffers, purpose, ())) < size:
        setattr(_buffers, purpose, ())
        setattr(_buffers, purpose, aligned_empty(size, np.uint8))
    return np.ndarray(shape, lane, getattr(_buffers, purpose))


def release() -> None:
    """Free this thread's arrays."""
    vars(_buffers).clear()
