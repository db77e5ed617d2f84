"""The labels of a store, made on access."""

import operator
import zlib
from collections.abc import Iterator
from functools import cached_property
from inspect import Parameter, signature
from typing import Any, NamedTuple

import numpy as np

from apspstore.errors import InputError, InputTypeError, PositionError
from apspstore.labels.bits import BitWriter
from apspstore.labels.frame import Frame, wrap, wrapped_bits
from apspstore.labels.registry import SCHEMES, find_scheme
from apspstore.labels.scheme import Metric, Oracle, Scheme


class LabelView:
    """The labels of one scheme, from `store.labels(name)`. Nothing is stored.

    `view[position]` and `view.loc[name]` are a node's label as `bytes`. Iterating gives the labels
    in the order of the positions.
    """

    def __init__(self, scheme: Scheme, options: dict[str, Any]) -> None:
        self._scheme = scheme
        self._metric = scheme.metric
        self._options = scheme.settings() or options
        self._plans: dict[int, Any] = {}

    @property
    def scheme(self) -> str:
        """The name to decode these labels with."""
        return self._scheme.name

    @property
    def options(self) -> dict[str, Any]:
        """The scheme's options, with those that it chose itself."""
        return dict(self._options)

    @property
    def loc(self) -> "_ByName":
        """The labels by node name."""
        return _ByName(self)

    @cached_property
    def bound(self) -> int:
        """The scheme's guarantee for this graph: no label has more bits."""
        kind = type(self._scheme)
        lengths = (
            wrapped_bits(kind, self._frame(component.number), self._scheme.bound(component))
            for component in self._metric
        )
        return max(lengths, default=0)

    def bits(self, position: int) -> int:
        """The exact length of a label, before it is filled up to whole bytes."""
        return self._label(position).length

    def __getitem__(self, position: int) -> bytes:
        return self._label(position).to_bytes()

    def __len__(self) -> int:
        return self._metric.oracle.n

    def __iter__(self) -> Iterator[bytes]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self._options.items())
        return f"<LabelView {self.scheme!r}{options}: {len(self):,} labels>"

    def _label(self, position: int) -> BitWriter:
        position = _checked(position, len(self))
        number = int(self._metric.component_of[position])
        if number not in self._plans:
            self._plans[number] = self._scheme.prepare(self._metric.component(number))
        body = BitWriter()
        self._scheme.encode(self._plans[number], int(self._metric.local[position]), body)
        return wrap(type(self._scheme), self._frame(number), body)

    def _frame(self, component: int) -> Frame:
        return Frame(self._metric.oracle.grid, component, self._stamp)

    @cached_property
    def _stamp(self) -> int:
        """A checksum of the options and three rows. Decoders only compare it."""
        if not self._scheme.stamp_bits:
            return 0
        checksum = zlib.crc32(repr(self._options).encode())
        for position in (0, len(self) // 2, len(self) - 1):
            row = np.ascontiguousarray(self._metric.oracle.tick_row(position), "<i8")
            checksum = zlib.crc32(row.data, checksum)
        return checksum % 2**self._scheme.stamp_bits


class _ByName:
    def __init__(self, view: LabelView) -> None:
        self._view = view

    def __getitem__(self, name: Any) -> bytes:
        return self._view[self._view._metric.oracle.position(name)]

    # Python would otherwise iterate by trying the names 0, 1, 2 and so on.
    __iter__ = None


def _checked(position: Any, n: int) -> int:
    try:
        index = operator.index(position)
    except TypeError:
        index = None
    if index is None or isinstance(position, bool):
        raise PositionError(
            f"a label is chosen by one integer position, not {position!r}; "
            "for a node's name use .loc[name]"
        )
    if not -n <= index < n:
        raise PositionError(f"position {index} is out of bounds for {n} nodes")
    return index % n


class Fit(NamedTuple):
    """Whether a scheme can label a store."""

    name: str
    reason: str | None  # why it cannot
    options: dict[str, Any]  # an example of those that it needs
    view: LabelView | None  # its labels with these options, if it can

    @property
    def fits(self) -> bool:
        return self.reason is None


def open_view(oracle: Oracle, name: str, /, **options: Any) -> LabelView:
    """The view behind `store.labels(name, **options)`."""
    scheme, metric = find_scheme(name), Metric(oracle)
    _check_options(scheme, options)
    reason = _misfit(scheme, metric)
    if reason is not None:
        others = (other for other in SCHEMES.values() if other is not scheme)
        fitting = ", ".join(other.name for other in others if _misfit(other, metric) is None)
        raise InputError(f"{name!r} labels do not fit this store: {reason}. These do: {fitting}")
    return LabelView(scheme(metric, **options), options)


def survey(oracle: Oracle) -> list[Fit]:
    """Every scheme, and whether it fits. The views share what they learn about the graph."""
    metric = Metric(oracle)
    fits = []
    for name, scheme in SCHEMES.items():
        reason, options = _misfit(scheme, metric), _example(scheme)
        view = None if reason else LabelView(scheme(metric, **options), options)
        fits.append(Fit(name, reason, options, view))
    return fits


def _example(scheme: type[Scheme]) -> dict[str, Any]:
    return {name: value for name, value in scheme.options.items() if value is not None}


def _check_options(scheme: type[Scheme], options: dict[str, Any]) -> None:
    for name in options:
        if name not in scheme.options:
            known = ", ".join(scheme.options) or "none"
            raise InputTypeError(f"{scheme.name!r} has no option {name!r}; it takes {known}")
    parameters = signature(scheme).parameters
    for name, value in _example(scheme).items():
        if name not in options and parameters[name].default is Parameter.empty:
            raise InputTypeError(f"{scheme.name!r} needs the option {name}, as in {name}={value}")


def _misfit(scheme: type[Scheme], metric: Metric) -> str | None:
    if scheme.needs_metric and metric.oracle.directed:
        return "the graph is directed"
    if scheme.needs_metric and metric.oracle.approximate:
        return "its distances are approximate"
    return scheme.misfit(metric)
