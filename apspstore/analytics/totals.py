"""Reduce each node's row or column to a few numbers."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.codec.decode.reader import Floats, Positions, Reader

# From some ticks, which it may overwrite, to the arrays of the same shape that are to be reduced.
Terms = Callable[[Floats], Sequence[NDArray[Any]]]


def totals(
    reader: Reader, nodes: Positions | None, incoming: bool, terms: Terms, combine: np.ufunc
) -> Floats:
    """A row for each term, with its reduction from 0 over each node's distances.

    They are the distances to the node if `incoming`, and otherwise those from it.
    """
    count = len(terms(np.empty(0)))
    result = np.zeros((count, reader.n if nodes is None else len(nodes)))
    if nodes is not None:
        line = np.empty(reader.n)
        for place, node in enumerate(nodes.tolist()):
            ticks = reader.line_ticks(node, incoming, line)
            result[:, place] = [combine.reduce(term) for term in terms(ticks)]
        return result
    for tile in itertools.chain(*reader.tile_jobs()):
        sides = [(tile.rows, 1), (tile.columns, 0)]
        for total, term in zip(result, terms(tile.ticks), strict=True):
            for owners, axis in sides if tile.mirrored else [sides[bool(incoming)]]:
                total[owners] = combine(total[owners], combine.reduce(term, axis))
    return result


def zero_unreachable(ticks: Floats) -> NDArray[np.bool_]:
    """Put 0 in place of inf, and say where."""
    no_path = ticks == np.inf
    if no_path.any():
        np.copyto(ticks, 0, where=no_path)
    return no_path
