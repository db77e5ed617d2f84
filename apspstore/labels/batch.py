"""All labels of a view, checked once and then decoded many pairs at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import Grid
from apspstore.errors import DamagedError, InputError
from apspstore.labels.bits import BitReader
from apspstore.labels.compiled import euler, frames, heavy_path, micro_trees, tree, trivial
from apspstore.labels.decode import ANSWER_LIMIT
from apspstore.labels.frame import opening, unwrap
from apspstore.labels.scheme import Scheme

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
# Puts the ticks of pairs, each within one component, in its third argument.
Decoder = Callable[[Integers, Integers, Floats], None]


def _unsound(position: int) -> DamagedError:
    return DamagedError(f"the label at position {position} is not one that its scheme writes")


class _Compiled:
    """A module of `compiled`, with the records that it has parsed."""

    def __init__(
        self, module: Any, data: NDArray[np.uint8], bodies: Integers, *layout: Any
    ) -> None:
        self._decode_all, self._data = module.decode_all, data
        self._records = np.zeros(bodies.shape[1], module.LABEL)
        self._addresses = span, records = (data.ctypes.data, len(data)), self._records.ctypes.data
        if (position := module.parse_all(span, *bodies, records, *layout)) >= 0:
            raise _unsound(position)

    def __call__(self, us: Integers, vs: Integers, out: Floats) -> None:
        self._decode_all(*self._addresses, us, vs, out)


class _HeavyPath(_Compiled):
    def __init__(self, data: NDArray[np.uint8], bodies: Integers) -> None:
        super().__init__(heavy_path, data, bodies)
        position, self._steps = heavy_path.schedule(self._records)
        if position >= 0:
            raise _unsound(position)
        self._most_words = max(map(len, self._steps), default=0)

    def __call__(self, us: Integers, vs: Integers, out: Floats) -> None:
        order, words = np.zeros(len(out), np.int64), np.empty(self._most_words, np.int64)
        if len(out) > 1:
            heavy_path.find_holders(self._addresses[1], us, vs, order)
            order = order.argsort()
        self._decode_all(*self._addresses, us, vs, out, order, words)


def _in_python(kind: type[Scheme], data: NDArray[np.uint8], bodies: Integers) -> Decoder:
    whole: Any = data.data
    starts, ends = bodies.tolist()

    def body(position: int) -> BitReader:
        start, end = starts[position], ends[position]
        return BitReader(bytes(whole[start >> 3 : end + 7 >> 3]), start & 7, end - (start & ~7))

    def decode(us: Integers, vs: Integers, out: Floats) -> None:
        for i, (u, v) in enumerate(zip(us.tolist(), vs.tolist(), strict=True)):
            ticks = kind.decode(body(u), body(v))
            out[i] = ticks if ticks < ANSWER_LIMIT or ticks == np.inf else -1

    return decode


def _micro_trees(rounded: bool) -> Callable[..., Decoder]:
    return lambda data, bodies: _Compiled(micro_trees, data, bodies, rounded)


COMPILED: dict[str, Callable[..., Decoder]] = {
    "trivial": partial(_Compiled, trivial),
    "euler": partial(_Compiled, euler),
    "heavy-path": _HeavyPath,
    "bipartite": _HeavyPath,
    "additive": _HeavyPath,
    "constant-time": _micro_trees(False),
    "bipartite-constant-time": _micro_trees(True),
    "additive-constant-time": _micro_trees(True),
    "tree": partial(_Compiled, tree),
}


class Batch:
    """Label i is `data[offsets[i] : offsets[i + 1]]`, and eight more bytes follow the last."""

    def __init__(self, kind: type[Scheme], data: NDArray[np.uint8], offsets: Integers) -> None:
        found, self._grid = np.empty((3, len(offsets) - 1), np.int64), Grid()
        if found.size:
            try:
                frame = unwrap(kind, data[: offsets[1]].tobytes())[0]
            except InputError:
                raise _unsound(0) from None
            self._grid, span = frame.grid, (data.ctypes.data, len(data))
            common = opening(kind, frame.grid).length, frame.stamp, kind.stamp_bits
            if (position := frames.unwrap_all(span, offsets, *common, found)) >= 0:
                raise _unsound(position)
        self._components = found[0] if found[0].any() else None
        self._decode = COMPILED.get(kind.name, partial(_in_python, kind))(data, found[1:])
        self._multiplier, self._divisor = self._grid.multiplier, self._grid.divisor

    def distance(self, u: int, v: int) -> float:
        """Positions must lie from 0 to n - 1."""
        if self._components is not None and self._components[u] != self._components[v]:
            return np.inf
        out = np.empty(1)
        self._decode(np.array((u,)), np.array((v,)), out)
        if (ticks := out[0]) < 0:
            raise _misfit(u, v)
        return ticks * self._multiplier / self._divisor

    def distances(self, us: Integers, vs: Integers, out: Floats) -> None:
        """The same for vectors that are contiguous and writable, which saves compiling again."""
        if self._components is None:
            self._decode(us, vs, out)
        else:
            joined = np.flatnonzero(self._components[us] == self._components[vs])
            ticks = np.empty(len(joined))
            self._decode(us[joined], vs[joined], ticks)
            out.fill(np.inf)
            out[joined] = ticks
        if out.min(initial=0) < 0:
            raise _misfit(us[out.argmin()], vs[out.argmin()])
        out *= self._multiplier
        out /= self._divisor


def _misfit(u: int, v: int) -> DamagedError:
    return DamagedError(f"the labels at positions {u} and {v} give no distance")
