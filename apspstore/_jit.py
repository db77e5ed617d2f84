"""The one place that says how kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL and trusts its arguments."""
    return numba.njit(nogil=True, error_model="numpy", cache=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for a small step that is only ever called from kernels."""
    return numba.njit(nogil=True, error_model="numpy", forceinline=True)(function)
