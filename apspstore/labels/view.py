"""The labels of a store, made on access."""

import math
import operator
import zlib
from collections.abc import Iterator
from functools import cached_property
from inspect import Parameter, signature
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from apspstore.base.progress import progress_bar
from apspstore.errors import InputError, InputTypeError, PositionError
from apspstore.labels.bits import BitWriter
from apspstore.labels.frame import Frame, header, wrap, wrapped_bits
from apspstore.labels.registry import AUTO, SCHEMES, find_scheme
from apspstore.labels.scheme import Metric, Oracle, Scheme

# Labels are made so many at a time, or fewer if they would take more bytes.
_BATCH_LABELS, _BATCH_BYTES = 4096, 1 << 20
# The exact schemes that can be the shortest. Of two that are equally long, the earlier is chosen.
_SHORT = ("tree", "path", "caterpillar")
_LONG = ("bipartite", "heavy-path", "bipartite-constant-time", "constant-time", "walk", "trivial")
_SAMPLE = 64  # labels of each, whose longest counts


class LabelView:
    """The labels of one scheme, from `store.labels(name)`. Nothing is stored.

    `view[position]` and `view.loc[name]` are a node's label as `bytes`. Iterating gives the labels
    in the order of the positions.
    """

    def __init__(self, scheme: Scheme, options: dict[str, Any]) -> None:
        self._scheme = scheme
        self._metric = scheme.metric
        settings = scheme.settings()
        self._options = options if settings is None else settings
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

    def save(self, path: Any, *, overwrite: bool = False, progress: bool | None = None) -> None:
        """Write all labels and the nodes' names to one HDF5 file, which `labels.load` reads.

        The file appears only once it is whole. By default a terminal shows the `progress`.
        """
        from apspstore.container.label_file import write_labels
        from apspstore.container.paths import Output

        n, oracle = len(self), self._metric.oracle
        output = Output(path, overwrite, oracle.path)
        options = {name: _plain(value) for name, value in self._options.items()}
        about = {"scheme": self.scheme, "options": options}
        with output.writing() as file, progress_bar(progress, "labelling", n * n) as advance:

            def batches() -> Iterator[list[bytes]]:
                for labels in self._batches():
                    yield labels
                    advance(n * len(labels))

            write_labels(file, about, oracle.names, n, batches())

    def __getitem__(self, position: int) -> bytes:
        return self._label(position).to_bytes()

    def __len__(self) -> int:
        return self._metric.oracle.n

    def __iter__(self) -> Iterator[bytes]:
        return chain.from_iterable(self._batches())

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self._options.items())
        return f"<LabelView {self.scheme!r}{options}: {len(self):,} labels>"

    def _label(self, position: int) -> BitWriter:
        position = checked_position(position, len(self))
        number, body = int(self._metric.component_of[position]), BitWriter()
        self._scheme.encode(self._plan(number), int(self._metric.local[position]), body)
        return wrap(type(self._scheme), self._frame(number), body)

    def _batches(self) -> Iterator[list[bytes]]:
        """All labels in order. Batches start small, since a caller may want only the first few."""
        start, count = 0, 1
        while start < len(self):
            labels = self._labels(np.arange(start, min(start + count, len(self))))
            yield labels
            start += count
            count = min(4 * count, _BATCH_LABELS, _BATCH_BYTES // max(map(len, labels)) + 1)

    def _labels(self, positions: np.ndarray) -> list[bytes]:
        numbers, found = self._metric.component_of[positions], dict[int, bytes]()
        order = np.argsort(numbers)
        for part in np.split(positions[order], np.flatnonzero(np.diff(numbers[order])) + 1):
            number = int(self._metric.component_of[part[0]])
            start = header(type(self._scheme), self._frame(number))
            labels = self._scheme.encode_all(self._plan(number), self._metric.local[part], start)
            found.update(zip(part.tolist(), labels or map(self.__getitem__, part), strict=True))
        return [found[position] for position in positions.tolist()]

    def _plan(self, component: int) -> Any:
        if component not in self._plans:
            self._plans[component] = self._scheme.prepare(self._metric.component(component))
        return self._plans[component]

    def _frame(self, component: int) -> Frame:
        return Frame(self._metric.oracle.grid, component, self._stamp)

    @cached_property
    def _stamp(self) -> int:
        """A checksum of the options and the store. Decoders only compare it."""
        if not self._scheme.stamp_bits:
            return 0
        oracle, checksum = self._metric.oracle, zlib.crc32(repr(self._options).encode())
        if oracle.checksum is not None:
            checksum = zlib.crc32(oracle.checksum.encode(), checksum)
        else:
            # New labels must go on matching those that were handed out for this store.
            for position in (0, len(self) // 2, len(self) - 1):
                row = np.ascontiguousarray(oracle.tick_row(position), "<i8")
                checksum = zlib.crc32(row.data, checksum)
        return checksum % 2**self._scheme.stamp_bits


class _ByName:
    def __init__(self, view: LabelView) -> None:
        self._view = view

    def __getitem__(self, name: Any) -> bytes:
        return self._view[self._view._metric.oracle.position(name)]

    # Python would otherwise iterate by trying the names 0, 1, 2 and so on.
    __iter__ = None


def _plain(option: Any) -> Any:
    """As JSON can hold it, for an option that may be a NumPy number or a `Fraction`."""
    if option is None or isinstance(option, bool):
        return option
    return int(option) if isinstance(option, Integral) else float(option)


def checked_position(position: Any, n: int) -> int:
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
    if isinstance(name, str) and name == AUTO:
        if options:
            raise InputTypeError(f"{AUTO!r} takes no options; for {min(options)}, name a scheme")
        return _shortest(Metric(oracle))
    scheme, metric = find_scheme(name), Metric(oracle)
    _check_options(scheme, options)
    reason = _misfit(scheme, metric)
    if reason is not None:
        others = (other for other in SCHEMES.values() if other is not scheme)
        fitting = ", ".join(other.name for other in others if _misfit(other, metric) is None)
        raise InputError(f"{name!r} labels do not fit this store: {reason}. These do: {fitting}")
    return LabelView(scheme(metric, **options), options)


def _shortest(metric: Metric) -> LabelView:
    """The exact scheme whose longest sampled label is shortest. Bounds are too loose to tell."""
    n, sizes = metric.oracle.n, np.bincount(metric.component_of, minlength=1)
    largest = np.flatnonzero(metric.component_of == sizes.argmax())
    sample = [
        int(position)
        for nodes in (largest, np.arange(n))
        for position in np.random.RandomState(0).permutation(nodes)[:_SAMPLE]
    ]
    least, best = math.inf, None
    for name in _SHORT + _LONG:
        # Each of those spends a bit on half of the nodes, or more.
        if (name in _LONG and least <= len(largest) // 2) or _misfit(SCHEMES[name], metric):
            continue
        view, longest = LabelView(SCHEMES[name](metric), {}), 0
        for position in dict.fromkeys(sample):
            if (longest := max(longest, view.bits(position))) >= least:
                break
        else:
            least, best = longest, view
    assert best is not None  # `trivial` fits every store
    return best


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
