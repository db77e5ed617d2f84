"""The one place that says how kernels are compiled and cached.

Numba's own `cache=True` has three faults that matter here. It raises where no folder is writable.
It misses a change in a function imported from another file. And two cold processes can give one
numbered file to two signatures, after which the wrong machine code is loaded. So we keep Numba's
choice of folder and its serialisation, but file each signature under its own name, stamped with
every source file that the kernel's module imports.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (apspstore[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL and trusts its arguments."""
    return _cached(numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def brief_kernel(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for a call so short that releasing the GIL would be most of it."""
    return _cached(numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function))


def inlined(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for a small step that is only ever called from kernels."""
    return numba.njit(
        error_model="numpy", forceinline=True, no_cfunc_wrapper=True, no_cpython_wrapper=True
    )(function)


def _cached(dispatcher: Any) -> Any:
    try:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    except (RuntimeError, OSError):  # no folder is writable, or the source is not a file
        dispatcher._cache = _NoCache()
    return dispatcher


@functools.cache
def _announce(reason: str) -> None:
    if sys.stderr is not None:
        print(f"apspstore: compiling kernels for this processor; {reason}", file=sys.stderr)


class _NoCache(caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable folder to keep them for next time")


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _KernelFiles(Path(self.cache_path), function)

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk costs the next process some time, and must not fail this one.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _KernelFiles:
    """The compiled forms of one kernel, a file for each signature and processor."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder = folder
        source = Path(function.__code__.co_filename)
        self._name = f"{source.stem}.{function.__name__}"
        # Now, on import. By the first call an upgrade may have put other text in these files.
        self._stamp = source_stamp(source)

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        identity = repr((signature, processor, numba.__version__, sys.version_info[:2]))
        return (
            self._folder / f"{self._name}.{hashlib.sha256(identity.encode()).hexdigest()[:20]}.nbc"
        )

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def load(self, key: Any) -> Any:
        with contextlib.suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:32] == self._seal(content[32:]):
                return pickle.loads(content[32:])
        _announce("this is done once")
        return None

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps(data)
        draft = self._folder / f"{self._name}.{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(payload) + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """A module's text, and the files of this package that it imports at its top level."""
    text = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(text):
        base = _ROOT.joinpath(*module.decode().split("."))
        submodules = [base / name for name in re.findall(r"\w+", names.decode())]
        imported += [each.with_suffix(".py") for each in (base, *submodules)]
    return text, [each for each in imported if each.is_file()]


@functools.cache
def source_stamp(source: Path) -> bytes:
    digest = hashlib.sha256()
    files = [source]
    for path in files:
        text, imported = _read_module(path)
        digest.update(text)
        files += [each for each in dict.fromkeys(imported) if each not in files]
    return digest.digest()
