"""Choose a strip's micro tree from its patterns.

A column's digit is its distance less its parent's, and costs log2 of the range of that
difference. The edges of the spanning tree have a range of at most 2w + 1, but any column may be
the parent, so we measure every pair and keep what is cheapest. A lookup reads three digits at
once, so the first choice is the best tree of three levels that a local search finds. A deeper
tree is used only where that one would cost more than the papers' bound.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import brief_kernel, inlined, kernel
from apspstore.codec import simd
from apspstore.codec.encode.patterns import NO_PATTERN, Patterns
from apspstore.codec.tables import MAX_LEVELS, SHALLOW_LEVELS, hole_of

_FLOATS = simd.VECTOR_BYTES // 4
_FORBIDDEN = 1000.0  # bits: the parent has a hole where the child has a path
_SAMPLE_WORK = 1 << 22  # patterns times pairs of lanes
_LEAST_SAMPLE = 96
_DEEP_MUST_SAVE = 0.03


class MicroTree(NamedTuple):
    root: int  # the lane that the anchor is the distance to
    order: NDArray[np.int64]  # the columns in preorder
    parent: NDArray[np.int64]  # by column; -1 is the anchor
    level: NDArray[np.int64]  # by column


def choose_micro_tree(patterns: Patterns, columns: int, own: int, half: bool) -> MicroTree:
    values, hole = patterns.values, hole_of(patterns.values)
    lanes, count = values.shape
    size = min(count, max(_LEAST_SAMPLE, _SAMPLE_WORK // lanes**2))
    own_numbers = patterns.number[own : own + columns]
    sample = _sample(values, size, own_numbers, half, hole)
    bits, root = _measure_pairs(*sample, lanes, columns)
    parent, shallow_bits = _shallow_tree(bits, root, columns)
    rows = len(patterns.number)
    # With few patterns, their cost hardly counts.
    if 2 * count > rows and shallow_bits > _papers_bound(bits[:, :columns]):
        parent = _deepen(bits, root, parent, shallow_bits)
    _keep_holes_below_holes(values, parent, hole)
    order, level = _preorder(parent)
    return MicroTree(root, order, parent, level)


def _papers_bound(bits: NDArray[np.float32]) -> float:
    """log2(2W + 1) for each column, as far as these rows show W."""
    others = bits.copy()
    np.fill_diagonal(others, _FORBIDDEN)
    return float(others.min(axis=0).max()) * bits.shape[1]


@kernel
def _sample(values: Any, size: int, own_numbers: Any, half: bool, hole: int) -> Any:
    """Evenly spaced patterns as floats: once as children (NaN if unused), once as parents."""
    lanes, count = values.shape
    children = np.full((size, -(-lanes // _FLOATS) * _FLOATS), np.nan, np.float32)
    parents = np.empty((lanes, size), np.float32)
    place = np.full(count, -1, np.int32)
    picks = np.empty(size, np.uint32)
    for i in range(size):
        picks[i] = i * count // size
        place[picks[i]] = i
    for lane in range(lanes):
        for i in range(size):
            value = values[lane, picks[i]]
            parents[lane, i] = -np.inf if value == hole else value
            children[i, lane] = np.nan if value == hole else value
    for column in range(len(own_numbers)):
        number = own_numbers[column]
        if number != NO_PATTERN and place[number] >= 0:
            for lane in range(column, len(own_numbers) if half else column + 1):
                children[place[number], lane] = np.nan
    return children, parents


@kernel
def _measure_pairs(children: Any, parents: Any, lanes: int, columns: int) -> Any:
    """The bits of a digit by [parent, child], and the root: the shared one, or the most central."""
    size, width = children.shape
    ranges = np.empty((lanes, width), np.float32)
    for parent in range(lanes):
        for first in range(0, width, _FLOATS):
            low, high = simd.splat(ranges, np.inf), simd.splat(ranges, -np.inf)
            for i in range(size):
                child = simd.load(children, i * width + first)
                digit = simd.subtract_floats(child, simd.splat(ranges, parents[parent, i]))
                low, high = simd.lesser(digit, low), simd.greater(digit, high)
            # A parent's hole makes `high` infinite; if all digits are, so must be the range.
            low = simd.lesser(low, simd.splat(ranges, 1e30))
            span = simd.subtract_floats(simd.subtract_floats(high, low), simd.splat(ranges, -1))
            simd.store(ranges, parent * width + first, simd.greater(span, simd.splat(ranges, 1)))
    root, least = columns, np.inf
    for parent in range(lanes):
        total, bits = np.float32(0), ranges[parent]
        for child in range(columns):
            bits[child] = min(rough_log2(bits[child]), np.float32(_FORBIDDEN))
            total += bits[child]
        if lanes == columns and total < least:
            root, least = parent, float(total)
    return ranges, root


@inlined
def rough_log2(value: float) -> Any:
    """Within 0.01, from the float's bits. The library's is slower, and differs between systems."""
    bits = np.float32(value).view(np.int32)
    fraction = np.float32(bits & 0x7FFFFF) * np.float32(2.0**-23)
    curve = np.float32(0.3466) * fraction * (np.float32(1) - fraction)
    return (
        np.float32((bits >> 23) - 127) + fraction + curve if value < np.inf else np.float32(value)
    )


@inlined
def _best_parents(bits: Any, root: int, level: Any, child: int, above: int) -> Any:
    """The cheapest parent on a level before `above`, its cost, and the cost of the next best."""
    parent, best, second = -1, bits[root, child], bits[root, child]
    for other in range(len(level)):
        cost = bits[other, child]
        if cost < second and level[other] < above and other != child:
            if cost < best:
                parent, best, second = other, cost, best
            else:
                second = cost
    return parent, best, second


@kernel
def _shallow_tree(bits: Any, root: int, columns: int) -> Any:
    """Move single columns between levels while that saves bits. Returns parents and total bits."""
    level = np.full(columns, SHALLOW_LEVELS, np.int64)
    parent = np.full(columns, -1, np.int64)
    best, second = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for node in range(columns):
        best[node] = second[node] = bits[root, node]
    # Opening the likeliest parents first keeps the search out of poor local optima.
    for attempt in range(6):
        moved = False
        for node in range(columns):
            now = level[node]
            target, target_gain = now, np.float32(1e-3 + (columns / 64 if attempt == 0 else 0))
            for option in range(1, SHALLOW_LEVELS + 1):
                if option == now or node == root:
                    continue
                gain = best[node] - _best_parents(bits, root, level, node, option)[1]
                for child in range(columns):
                    if child != node and option < level[child] <= now:
                        gain += max(np.float32(0), best[child] - bits[node, child])
                    elif parent[child] == node and level[child] <= option:
                        gain -= second[child] - best[child]
                if gain > target_gain:
                    target, target_gain = option, gain
            if target != now:
                moved = True
                level[node] = target
                for child in range(columns):
                    if child == node or bits[node, child] <= second[child]:
                        found = _best_parents(bits, root, level, child, level[child])
                        parent[child], best[child], second[child] = found
        if attempt and not moved:
            break
    total = 0.0
    for node in range(columns):
        total += best[node]
    return parent, total


@kernel
def _deepen(bits: Any, root: int, shallow: Any, shallow_bits: float) -> Any:
    """Prim's tree within MAX_LEVELS, if it saves."""
    columns = len(shallow)
    parent = np.full(columns, -1, np.int64)
    level = np.full(columns, 1, np.int64)
    best = bits[root, :columns].copy()
    joined, order = np.zeros(columns, np.bool_), np.empty(columns, np.int64)
    for turn in range(columns):
        node, node_key = -1, np.inf
        for other in range(columns):
            key = best[other] + 1e-4 * level[other]  # of equal edges, the shallowest
            if not joined[other] and key < node_key:
                node, node_key = other, key
        joined[node], order[turn] = True, node
        for child in range(columns):
            if not joined[child] and bits[node, child] < best[child]:
                parent[child], best[child] = node, bits[node, child]
                level[child] = level[node] + 1

    # Cutting from below needs the fewest cuts. What is cut off hangs on the anchor.
    height, total = np.full(columns, 1, np.int64), 0.0
    for node in order[::-1]:
        if height[node] == MAX_LEVELS:
            parent[node], best[node] = -1, bits[root, node]
        elif parent[node] >= 0:
            height[parent[node]] = max(height[parent[node]], height[node] + 1)
        total += best[node]
    return parent if total < (1 - _DEEP_MUST_SAVE) * shallow_bits else shallow


@brief_kernel
def _keep_holes_below_holes(values: Any, parent: Any, hole: int) -> None:
    """Hang a column on the anchor if, outside the sample, its parent has a hole and it has not."""
    for child in range(len(parent)):
        if parent[child] >= 0:
            above, below = values[parent[child]], values[child]
            orphaned = False
            for pattern in range(len(below)):
                orphaned |= (above[pattern] == hole) & (below[pattern] != hole)
            if orphaned:
                parent[child] = -1


@brief_kernel
def _preorder(parent: Any) -> Any:
    columns = len(parent)
    order, level = np.empty(columns, np.int64), np.empty(columns, np.int64)
    stack = np.empty(columns, np.int64)
    node, height = -1, 0
    for place in range(columns):
        for child in range(columns - 1, -1, -1):
            if parent[child] == node:
                stack[height] = child
                height += 1
        height -= 1
        node = order[place] = stack[height]
        level[node] = 1 if parent[node] < 0 else level[parent[node]] + 1
    return order, level
