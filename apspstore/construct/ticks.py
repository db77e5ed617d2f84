"""Turn weights into whole ticks, before the search.

Rounding distances afterwards would put noise in their last digit, and patterns would stop
repeating. The grid is the first of these on which every distance stays below 2**53 ticks:

1. the `resolution` that was asked for;
2. a power of ten of which every weight is a multiple, so that the store is exact;
3. the coarsest that keeps each weight, and so each distance, within a relative 1e-7;
4. the finest that fits, with a warning. Integers skip 3, since nobody expects them rounded.
"""

import math
import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore._grid import EXPONENTS, TICK_LIMIT, Grid
from apspstore.errors import InputError, InputTypeError, InputWarning
from apspstore.sources import Graph

RELATIVE_ERROR = 1e-7
_FLOAT_ERROR = 2.0**-50  # relative, of a distance as a float
_FINEST_EXACT = -22  # 1e22 is the last power of ten that a float holds


class Ticks(NamedTuple):
    of_edges: NDArray[np.int64]
    grid: Grid
    slack: int  # how far the encoder may round a distance up
    max_error: float
    reach: "Reach"


class Reach:
    """Upper bounds on a graph's finite distances: a cheap one, and one that takes a search."""

    def __init__(self, graph: Graph, weights: NDArray[np.float64]) -> None:
        self._graph, self._weights = graph, weights
        self.loose = _sum_of_largest(weights, graph.n - 1)

    def satisfies(self, condition: Callable[[float], bool]) -> bool:
        return condition(self.loose) or condition(self.tight)

    @cached_property
    def tight(self) -> float:
        """A path crosses each strong component once, and could go by way of any node of it."""
        from scipy.sparse import csgraph, csr_array

        graph, shape = self._graph, (self._graph.n, self._graph.n)
        if not len(graph.tails):
            return 0.0
        arcs = csr_array((self._weights, (graph.tails, graph.heads)), shape)
        count, part = csgraph.connected_components(arcs, graph.directed, "strong")
        inner = part[graph.tails] == part[graph.heads]
        arcs = csr_array((self._weights[inner], (graph.tails[inner], graph.heads[inner])), shape)
        centres = np.unique(part, return_index=True)[1]
        across = np.zeros(count)
        for way in (arcs, arcs.T):
            farthest = np.zeros(count)
            lengths = csgraph.dijkstra(way, graph.directed, centres, min_only=True)
            np.maximum.at(farthest, part, lengths)
            with np.errstate(over="ignore"):
                across += farthest
        between = self._weights[~inner]
        crossed = min(count, len(between) + 1)
        bound = _sum_of_largest(across, crossed) + _sum_of_largest(between, count - 1)
        return min(self.loose, bound * (1 + 1e-6))  # the margin covers rounding, here and to ticks


def to_ticks(graph: Graph, resolution: Any, additive: Any) -> Ticks:
    allowance = checked_additive(additive)
    given = np.ones(len(graph.tails), np.int64) if graph.weights is None else graph.weights
    weights = given.astype(np.float64)
    reach = Reach(graph, weights)
    if not reach.satisfies(lambda bound: bound < 1e300):
        raise InputError("the weights add up to more than 1e300; scale them down")

    grid = None if resolution is None else _given_grid(resolution, reach, graph.n)
    chosen = grid or exact_grid(weights, lambda each: reach.satisfies(_fits(each)))
    used = np.ones(len(weights), np.bool_)
    if chosen is None or not _fits(chosen)(reach.loose):
        # An edge longer than any distance is on no shortest path, and must not decide the grid.
        used = weights <= reach.tight
        chosen = grid or exact_grid(weights[used], lambda each: _fits(each)(reach.tight))
    chosen = chosen or rounding_grid(weights[used], reach.tight, graph.n)

    ticks = np.full(len(weights), TICK_LIMIT)
    ticks[used] = round_to(chosen, weights[used], upward=allowance > 0)
    errors = np.abs(chosen.length(ticks[used]) - weights[used])
    if given.dtype.kind == "i":  # past 2**53, a weight may have changed on becoming a float
        errors += np.where(weights[used] < TICK_LIMIT, 0, np.spacing(weights[used]))
    rounding = 0.0
    if errors.any():
        relative = float((errors[errors > 0] / weights[used][errors > 0]).max())
        rounding = min(relative * reach.tight, _sum_of_largest(errors, graph.n - 1))
        rounding += (reach.tight + rounding) * _FLOAT_ERROR
    slack = slack_of(allowance, rounding, chosen, reach.tight, graph.n) if allowance else 0
    return Ticks(ticks, chosen, slack, rounding + chosen.length(slack), reach)


def checked_additive(additive: Any) -> Fraction:
    if isinstance(additive, bool) or not isinstance(additive, Real | Decimal):
        raise InputTypeError(f"additive must be a number, not {additive!r}")
    if not 0 <= float(additive) < math.inf:
        raise InputError(f"additive must be finite and not negative, not {additive}")
    return Fraction(str(additive))


def grid_of(resolution: Any) -> Grid:
    """The grid whose tick is the decimal that was typed."""
    if isinstance(resolution, bool) or not isinstance(resolution, Real | Decimal):
        raise InputTypeError(f"resolution must be a number, not {resolution!r}")
    if not 1e-280 <= float(resolution) <= 1e280:
        raise InputError(f"resolution must be positive and finite, not {resolution}")
    typed = str(resolution) if isinstance(resolution, np.floating) else repr(float(resolution))
    _, digits, exponent = Decimal(typed).normalize().as_tuple()
    return Grid(int("".join(map(str, digits))), int(exponent))


def exact_grid(values: NDArray[np.float64], fits: Callable[[Grid], bool]) -> Grid | None:
    """The power of ten nearest to 1 that `fits` and of which all values are multiples."""
    for exponents in (range(0, _FINEST_EXACT - 1, -1), range(1, -_FINEST_EXACT + 1)):
        for grid in (Grid(1, exponent) for exponent in exponents):
            # The first few rule most grids out.
            if all(_are_multiples(part, grid) for part in (values[:64], values)):
                if fits(grid):
                    return grid
                if grid.exponent <= 0:
                    break
    return None


def rounding_grid(values: NDArray[np.float64], bound: float, terms: int) -> Grid:
    """Choices 3 and 4 above, for distances up to `bound` that add up to `terms` values."""
    finest = next(grid for grid in _round_grids() if _fits(grid, terms)(bound))
    least = float(values[values > 0].min(initial=bound))
    precise = [grid for grid in _round_grids() if grid.length(0.505) <= least * RELATIVE_ERROR]
    whole = bound >= TICK_LIMIT and _are_multiples(values, Grid())
    if precise and not whole and precise[-1].length(1) >= finest.length(1):
        return precise[-1]
    cause = (
        "distances reach 2**53, beyond which float64 does not hold every integer"
        if whole
        else f"lengths from {least:.3g} to {bound:.3g} span too many orders of magnitude "
        f"to keep each within a relative {RELATIVE_ERROR:g}"
    )
    outcome = f"they are rounded to multiples of {finest.length(1):g} (see store.max_error)"
    warnings.warn(f"{cause}; {outcome}", InputWarning, 2)
    return finest


def round_to(grid: Grid, values: NDArray[np.float64], upward: bool) -> NDArray[np.int64]:
    ticks = np.rint(values * grid.divisor / grid.multiplier)
    if upward:
        ticks += grid.length(ticks) < values
    return ticks.astype(np.int64)


def slack_of(allowance: Fraction, rounding: float, grid: Grid, bound: float, terms: int) -> int:
    """The ticks of `additive` that rounding the weights up has not used."""
    if rounding > allowance:
        raise InputError(
            f"additive={float(allowance):g} is less than the {rounding:.3g} that rounding to "
            f"multiples of {grid.length(1):g} may add; raise it, or give a finer resolution"
        )
    tick = grid.mantissa * Fraction(10) ** grid.exponent
    farthest = math.ceil(Fraction(bound) / tick) + (terms if rounding else 0)
    # More than the greatest distance would only widen the lanes of the search.
    return max(0, min((allowance - Fraction(rounding)) // tick, farthest, TICK_LIMIT - farthest))


def _given_grid(resolution: Any, reach: Reach, n: int) -> Grid:
    grid = grid_of(resolution)
    if not reach.satisfies(_fits(grid, n)):
        finest = next(each for each in _round_grids() if _fits(each, n)(reach.tight))
        raise InputError(
            f"resolution={resolution} is too fine for distances of up to {reach.tight:.3g}; "
            f"the finest that fits is {finest.length(1):g}"
        )
    return grid


def _round_grids() -> list[Grid]:
    """From fine to coarse."""
    return [Grid(mantissa, exponent) for exponent in EXPONENTS for mantissa in (1, 2, 5)]


def _fits(grid: Grid, rounded_terms: int = 0) -> Callable[[float], bool]:
    """Whether a distance stays in range, when each of so many terms may gain a tick."""
    return lambda bound: bound / grid.length(1) + rounded_terms < TICK_LIMIT


def _are_multiples(values: NDArray[np.float64], grid: Grid) -> bool:
    with np.errstate(over="ignore"):
        return bool((grid.length(np.rint(values * grid.divisor / grid.multiplier)) == values).all())


def _sum_of_largest(values: NDArray[np.float64], count: int) -> float:
    if 0 < count < len(values):
        values = np.partition(values, -count)[-count:]
    with np.errstate(over="ignore"):
        return float(values.sum())
