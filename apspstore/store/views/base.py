"""What every view is, and the two things that are done to a whole tree of them."""

from collections.abc import Callable, Container, Iterable
from typing import Any

import numpy as np

from apspstore.codec.decode.reader import Positions


class View:
    """It never changes. A view with no operands is a *leaf*, and holds or reads values."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    is_symmetric: bool  # by construction; a view may equal its transpose without this
    operands: tuple["View", ...] = ()

    def transposed(self) -> "View":
        """Like `taken`, it is passed down to the leaves, which override both."""
        return self._with_leaves(lambda leaf: leaf.transposed())

    def taken(self, rows: Positions, columns: Positions) -> "View":
        """Each of some checked rows with each of some checked columns."""
        return self._with_leaves(lambda leaf: leaf.taken(rows, columns))

    def with_operands(self, operands: Iterable["View"]) -> "View":
        raise NotImplementedError

    def compute(self, operands: Iterable[Any]) -> Any:
        """Its values at some entries, from those of its operands there, which it leaves alone."""
        raise NotImplementedError

    def _with_leaves(self, change: Callable[["View"], "View"]) -> "View":
        new: dict[View, View] = {}
        for view in bottom_up([self]):
            operands = [new[each] for each in view.operands]
            new[view] = view.with_operands(operands) if operands else change(view)
        return new[self]


def bottom_up(tops: Iterable[View], known: Container[View] = ()) -> list[View]:
    """Each view that `tops` need, once and after its operands, leaving out what is `known`.

    It does not recurse, since a loop can build an expression of any depth.
    """
    done: dict[View, None] = {}
    stack = [(view, False) for view in tops]
    while stack:
        view, is_ready = stack.pop()
        if is_ready:
            done[view] = None
        elif view not in done and view not in known:
            stack += [(view, True), *((each, False) for each in reversed(view.operands))]
    return list(done)
