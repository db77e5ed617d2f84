"""A function of the entries that some views have in the same place."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from apspstore.errors import InputError, InputTypeError
from apspstore.store.views.base import View
from apspstore.store.views.constant import Constant

_USUAL_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


class Elementwise(View):
    """`function(*arguments, **options)`, where at least one of those is a view.

    The others are arrays that broadcast to its shape, or are passed on as they are: so Python's
    scalars are promoted as NumPy would. The call is tried at once on no entries, which finds its
    type and most mistakes. An `np.errstate` around that still holds when the view is evaluated.
    """

    def __init__(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        given = [*arguments, *options.values()]
        shape = next(each.shape for each in given if isinstance(each, View))
        given = [_operand(each, shape) for each in given]
        self.function, self._names = function, list(options)
        self._slots = [slot for slot, each in enumerate(given) if isinstance(each, View)]
        self._given = [None if isinstance(each, View) else each for each in given]
        self._errors: dict[str, Any] = dict(np.geterr().items() - _USUAL_ERRORS.items())
        self._adopt(given[slot] for slot in self._slots)
        self.dtype = self.compute(np.empty(0, each.dtype) for each in self.operands).dtype

    def _adopt(self, operands: Iterable[View]) -> None:
        self.operands = tuple(operands)
        self.shape = self.operands[0].shape
        self.is_symmetric = all(each.is_symmetric for each in self.operands)

    def with_operands(self, operands: Iterable[View]) -> "Elementwise":
        other = copy.copy(self)
        other._adopt(operands)
        return other

    def compute(self, operands: Iterable[Any]) -> Any:
        given, count = self._given.copy(), len(self._given) - len(self._names)
        for slot, values in zip(self._slots, operands, strict=True):
            given[slot] = values
        options = dict(zip(self._names, given[count:], strict=True))
        with np.errstate(**self._errors):
            return self.function(*given[:count], **options)


def broadcasts(part: tuple[int, ...], shape: tuple[int, int]) -> bool:
    sides = zip(part[::-1], shape[::-1], strict=False)
    return len(part) <= 2 and all(side in (1, full) for side, full in sides)


def _operand(given: Any, shape: tuple[int, int]) -> Any:
    if isinstance(given, View):
        if given.shape != shape:
            raise InputError(f"views of shapes {shape} and {given.shape} cannot be combined")
        return given
    if np.isscalar(given) or given is None or isinstance(given, type | np.dtype):
        return given
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype == object or np.ma.isMaskedArray(given):
        raise InputTypeError(
            f"an operand of a view is a number, a plain array or a view, not this "
            f"{type(given).__name__}; convert it to an array of numbers"
        )
    if not broadcasts(values.shape, shape):
        raise InputError(
            f"an operand of shape {values.shape} does not broadcast to {shape}; "
            "give x for a value in each column, or x[:, None] for one in each row"
        )
    if values.size <= max(1, *shape):  # a vector may change before the view is evaluated
        values = values.copy()
    return Constant(np.atleast_2d(values), shape) if values.ndim else values
