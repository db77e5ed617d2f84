"""All shortest-path distances of a graph in about one bit a pair, read like a NumPy array.

    store = apspstore.build("roads.gr", "roads.h5")
    store = apspstore.open("roads.h5")
    store[3, 7], store[us, vs], store[3], store.loc["Paris", "Rome"]

The public interface is what `__all__` lists here and in `apspstore.labels`, and the command line.
Every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from apspstore.errors import (
    ClosedError,
    ClusterError,
    DamagedError,
    Error,
    FileError,
    InputError,
    InputTypeError,
    InputWarning,
    MissingExtraError,
    MissingFileError,
    NotAStoreError,
    OutputExistsError,
    PositionError,
    TooLargeError,
    TooNewError,
    UnknownNodeError,
)
from apspstore.version import __version__

if TYPE_CHECKING:
    from apspstore import labels
    from apspstore.api import Store, build, export, from_matrix, from_mesh, from_points, open

__all__ = [
    "ClosedError",
    "ClusterError",
    "DamagedError",
    "Error",
    "FileError",
    "InputError",
    "InputTypeError",
    "InputWarning",
    "MissingExtraError",
    "MissingFileError",
    "NotAStoreError",
    "OutputExistsError",
    "PositionError",
    "Store",
    "TooLargeError",
    "TooNewError",
    "UnknownNodeError",
    "__version__",
    "build",
    "export",
    "from_matrix",
    "from_mesh",
    "from_points",
    "labels",
    "open",
]


def __getattr__(name: str) -> Any:
    """Load Numba only once it is needed, so that `apspstore --help` and `info` answer at once."""
    if name == "labels":
        return importlib.import_module("apspstore.labels")
    if name not in __all__:
        raise AttributeError(f"module 'apspstore' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module("apspstore.api"), name)
    return value


def __dir__() -> list[str]:
    return __all__
