"""Node names and the record of origin, as datasets. Text is JSON in one UTF-8 string."""

import json
import math
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.tables import narrowest
from apspstore.errors import DamagedError, InputError, InputWarning


def encode_json(value: Any) -> NDArray[np.bytes_]:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return np.array(text.encode(errors="backslashreplace"))  # which is also JSON's escape


def decode_json(name: str, table: NDArray[np.bytes_], kind: type) -> Any:
    try:
        value = json.loads(table.tobytes().decode())
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, kind):
        raise DamagedError(f"dataset '{name}' is not the JSON that it should be")
    return value


def encode_names(names: NDArray[np.int64] | Sequence[Hashable]) -> NDArray[Any]:
    """Integers as they are, and other names as JSON, which has no code to run when it is read."""
    if isinstance(names, np.ndarray):
        return narrowest(names, signed=True)
    foreign: list[Hashable] = []
    plain = [name if type(name) is str else _plain(name, foreign) for name in names]
    if foreign:
        what = f"node names of type {type(foreign[0]).__name__}, such as {foreign[0]!r},"
        if len(set(plain)) < len(plain):
            raise InputError(f"{what} are stored as text, and two then read alike; relabel them")
        warnings.warn(f"{what} are stored as text: use str(name) in .loc", InputWarning, 2)
    return encode_json(plain)


def as_stored(name: Hashable) -> Hashable:
    """What a store calls the node of this name."""
    return _plain(name, [])


def _plain(name: Hashable, foreign: list[Hashable]) -> Hashable:
    if isinstance(name, np.number | np.bool_ | np.str_) and not isinstance(name, np.timedelta64):
        name = name.item()
    if isinstance(name, tuple):
        return tuple(_plain(part, foreign) for part in name)
    if name is None or isinstance(name, str | int):
        return name
    if isinstance(name, float) and math.isfinite(name):
        return name
    foreign.append(name)
    return str(name)


def decode_names(table: NDArray[Any], n: int) -> NDArray[Any]:
    """An array of int64, or of objects."""
    if table.dtype.kind != "S":
        names = table.astype(np.int64)
    else:
        listed = decode_json("names", table, list)
        try:
            names = np.fromiter(map(_hashable, listed), object, len(listed))
        except (TypeError, RecursionError):
            raise DamagedError("dataset 'names' holds something that is no name") from None
    if len(names) != n:
        raise DamagedError(f"dataset 'names' has {len(names)} entries, not {n}")
    return names


def _hashable(name: Any) -> Hashable:
    if type(name) is list:
        return tuple(map(_hashable, name))
    hash(name)
    return name
