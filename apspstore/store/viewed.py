"""What ufuncs and NumPy's functions need to know of the arrays that users hold."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from apspstore.errors import InputTypeError
from apspstore.store.views.base import View
from apspstore.store.views.elementwise import Elementwise


class Viewed:
    """A store, or one of its views."""

    _view: View
    _is_lazy = False

    def _like(self, view: View) -> Any:
        """An array of the same kind, for a view that is derived from this one's."""
        raise NotImplementedError


def elementwise(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Elementwise:
    """`Elementwise`, of arrays in place of views."""
    options = {name: view_of(each) for name, each in options.items()}
    return Elementwise(function, *map(view_of, arguments), **options)


def view_of(value: Any) -> Any:
    return value._view if isinstance(value, Viewed) else value


def densified(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(densified, value))
    return np.asarray(value) if isinstance(value, Viewed) else value


def first_lazy(values: Iterable[Any]) -> Viewed | None:
    return next((each for each in values if isinstance(each, Viewed) and each._is_lazy), None)


def needs_dense(call: str) -> InputTypeError:
    return InputTypeError(
        f"{call} cannot run tile by tile on a lazy view; work through its blocks(), "
        "or take a dense copy with np.asarray"
    )


def read_only() -> InputTypeError:
    return InputTypeError(
        "a store is read-only; change the graph and build again, replace values with "
        "np.where on store.lazy, or take a copy with np.array"
    )
