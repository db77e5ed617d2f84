"""Cut the spanning forest into micro trees, which fixes the order of the core.

A *piece* is a run of branches that hang on one node, the piece's root. Halving a piece takes out
a run of sibling subtrees. Both halves are then pieces again, and both are contiguous once the run
is moved to the end. The largest pieces that fit one search are the *tasks*; halving goes on
below them to give `codec.encode.sizing` its candidates for strips.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import inlined, kernel
from apspstore.codec.encode.sizing import Pieces
from apspstore.construct.plan.forest import preorder
from apspstore.construct.plan.spanning import SpanningForest
from apspstore.construct.task import Task

_SMALLEST_HALVED = 20
_BORDER_WORTH = 0.1  # of a border one round coarser, against log2 of the balance


def cut(forest: SpanningForest, width: int) -> tuple[NDArray[np.int64], list[Task]]:
    """The nodes in core order, and tasks of at most `width` columns that cover them in turn."""
    n = len(forest.parent)
    if n == 0:
        return np.empty(0, np.int64), []
    order = preorder(forest.parent, np.flatnonzero(forest.parent < 0))
    borders = np.append(np.flatnonzero(forest.parent[order] < 0), n)
    start, end, branches = _halve(order, forest.parent, forest.round).T.copy()
    place = np.full(n + 1, -1)  # the last entry maps a root's parent to -1
    place[order] = np.arange(n)
    parent = place[forest.parent[order]]

    narrow = np.flatnonzero(end - start <= width)
    tops = narrow[np.diff(np.maximum.accumulate(end[narrow]), prepend=0) > 0]
    beyond = np.searchsorted(start, end[tops])
    window_starts = borders[np.searchsorted(borders, start[tops], side="right") - 1].tolist()
    window_ends = borders[np.searchsorted(borders, end[tops])].tolist()
    tasks = []
    for top, stop, *window in zip(tops, beyond, window_starts, window_ends, strict=True):
        first, last = int(start[top]), int(end[top])
        sources, above = np.arange(first, last), parent[first:last]
        if above[0] >= 0:
            sources = np.append(sources, above[0])
        lanes = np.where((first <= above) & (above < last), above - first, last - first)
        lanes[above < 0] = -1
        starts, ends = start[top:stop] - first, end[top:stop] - first
        roots = np.where(branches[top:stop] > 1, lanes[starts], -1)
        tasks.append(Task(first, sources, tuple(window), Pieces(starts, ends, roots, lanes)))
    return order, tasks


@kernel
def _halve(order: Any, parent: Any, rounds: Any) -> Any:
    """Rearrange `order`, and list every piece in preorder as (start, end, branches)."""
    n = len(order)
    pieces = np.empty((2 * n, 3), np.int64)
    pending = np.empty((n + 1, 2), np.int64)
    size = np.empty(n + 1, np.int64)  # of subtrees within the piece; the last entry is scratch
    spare = np.empty(n, np.int64)
    pending[0, 0], pending[0, 1] = 0, n
    count, height = 0, 1
    while height:
        height -= 1
        start, end = pending[height, 0], pending[height, 1]
        piece = order[start:end]
        root, branches = parent[piece[0]], 0
        for node in piece:
            size[node] = 1
        for node in piece[::-1]:
            if parent[node] == root:
                branches += 1
            else:
                size[parent[node]] += size[node]
        pieces[count, 0], pieces[count, 1], pieces[count, 2] = start, end, branches
        count += 1
        if len(piece) < _SMALLEST_HALVED:
            continue
        run_start, run_end = _best_run(piece, parent, rounds, size, root < 0 and branches > 1)
        taken = run_end - run_start
        for i in range(taken):
            spare[i] = piece[run_start + i]
        for i in range(run_end, len(piece)):
            piece[i - taken] = piece[i]
        for i in range(taken):
            piece[len(piece) - taken + i] = spare[i]
        pending[height, 0], pending[height, 1] = end - taken, end
        pending[height + 1, 0], pending[height + 1, 1] = start, end - taken
        height += 2
    return pieces[:count]


@inlined
def _best_run(piece: Any, parent: Any, rounds: Any, size: Any, of_components: bool) -> Any:
    """The run of sibling subtrees to take out: near half of the piece, along a coarse border."""
    total = len(piece)
    best, best_score = (1, total), -np.inf
    centre, centre_size = -1, total + 1  # the lowest node with more than half of the piece
    for i in range(0 if of_components else total):
        node = piece[i]
        if total // 2 < size[node] < centre_size:
            centre, centre_size = i, size[node]
        if size[node] < total:
            score = _balance(size[node], total) + _BORDER_WORTH * rounds[node]
            if score > best_score:
                best, best_score = (i, i + size[node]), score
    # Around a hub no single edge halves the piece, but a run of its children does.
    last = total if centre < 0 else centre + centre_size
    i = centre + 1
    while i < last:
        score = _balance(last - i, total) + _BORDER_WORTH * (rounds[piece[i]] - 2)
        if i > 0 and score > best_score:
            best, best_score = (i, last), score
        i += size[piece[i]]
    return best


@inlined
def _balance(taken: int, total: int) -> float:
    return np.log2(max(1e-9, 4.0 * taken * (total - taken) / (total * total)))
