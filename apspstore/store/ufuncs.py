"""Operators and ufuncs. They give NumPy's answer, or refuse one that cannot fit in memory."""

from typing import TYPE_CHECKING, Any

import numpy as np

from apspstore.base.memory import allocate
from apspstore.errors import InputTypeError

if TYPE_CHECKING:
    from apspstore.store.array import DistanceArray

_STREAMED = {np.add: "sum", np.minimum: "min", np.maximum: "max"}


def read_only() -> InputTypeError:
    return InputTypeError(
        "a store is read-only; change the graph and build again, or take a copy with np.array"
    )


def apply(
    array: "DistanceArray",
    kind: Any,
    ufunc: np.ufunc,
    method: str,
    inputs: Any,
    options: dict[str, Any],
) -> Any:
    """`array.__array_ufunc__`. What cannot be streamed works on a dense copy.

    `kind` is the class of all stores and views.
    """
    written = [*options.get("out", ()), *(inputs[:1] if method == "at" else ())]
    if any(isinstance(each, kind) for each in written):
        raise read_only()
    if isinstance(options.get("where"), kind):
        raise InputTypeError("where= takes a mask, such as store < 3, and not distances")
    if ufunc is np.matmul and options.keys() <= {"out"}:
        on_left = inputs[0] is not array
        return array._product(inputs[not on_left], on_left, *options.get("out", ()))
    if method == "reduce" and ufunc in _STREAMED:
        given = {name: value for name, value in options.items() if name != "dtype" or value}
        if given.keys() <= {"axis", "keepdims"}:
            return getattr(array, _STREAMED[ufunc])(**{"axis": 0, **given})
    is_plain = all(
        isinstance(each, kind | int | float | np.generic)
        or (type(each) is np.ndarray and _stretches(each.shape, array.shape))
        for each in inputs
    ) and all(each.shape == array.shape for each in inputs if isinstance(each, kind))
    if method == "__call__" and is_plain and ufunc.nout == 1 and not (options or ufunc.signature):
        return _by_blocks(array, ufunc, inputs)
    dense = (np.asarray(each) if isinstance(each, kind) else each for each in inputs)
    return getattr(ufunc, method)(*dense, **options)


def _stretches(shape: tuple[int, ...], square: tuple[int, int]) -> bool:
    return len(shape) <= 2 and set(shape) <= {1, square[0]}


def _by_blocks(array: "DistanceArray", ufunc: np.ufunc, inputs: Any) -> Any:
    """Only the result is whole, so `store < 3` takes one byte a pair."""
    inputs = [np.broadcast_to(x, array.shape) if type(x) is np.ndarray else x for x in inputs]

    def operands(rows: slice) -> list[Any]:
        return [each[rows] if np.ndim(each) else each for each in inputs]

    out = allocate(array.shape, ufunc(*operands(slice(0))).dtype)
    for rows in array._row_runs(None):
        ufunc(*operands(rows), out=out[rows])
    return out
