"""Turn weights into whole ticks, before the search.

Rounding distances afterwards would put noise in their last digit, and patterns would stop
repeating. The grid is the first of these on which every distance stays below 2**53 ticks:

1. the `resolution` that was asked for;
2. a power of ten of which every weight is a multiple, so that the store is exact, or is so but
   for the last bits of the floats;
3. the coarsest that keeps each weight, and so each distance, within a relative 1e-7;
4. the finest that fits, with a warning. Integers skip 3, since nobody expects them rounded.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apspstore.base.grid import EXPONENTS, TICK_LIMIT, Grid
from apspstore.errors import InputError, InputTypeError
from apspstore.sources import Graph
from apspstore.sources.reading import Reading

RELATIVE_ERROR = 1e-7
LONGEST = 1e300
EXACT_EXPONENT = 22  # 1e22 is the last power of ten that a float holds
NOISE_TICKS = 0.4  # any value is within half a tick of a multiple, so noise must be less
_FLOAT_ERROR = 2.0**-50  # relative, of a distance as a float
_SUM_NOISE = 2.0**-48  # relative, of a weight that was added up from decimals, as OSMnx's are


class Ticks(NamedTuple):
    of_edges: NDArray[np.int64]
    grid: Grid
    slack: int  # how far the encoder may round a distance up
    max_error: float
    reach: "Reach"


class Span(NamedTuple):
    """What decides the grid of some values."""

    least: float  # of those above zero
    bound: float  # on every distance
    terms: int  # how many values a distance may be the sum of
    exponent: int | None  # as `decimal_exponent` gives it
    integers: bool  # by their type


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
    if not reach.satisfies(lambda bound: bound < LONGEST):
        raise InputError(f"the weights add up to more than {LONGEST:g}; scale them down")

    grid = exact_grid(decimal_exponent(given), reach.loose) if resolution is None else None
    used, upward = np.ones(len(weights), np.bool_), allowance > 0
    if grid is None or grid.exponent > 0:
        # An edge longer than any distance is on no shortest path, and must not decide the grid.
        used = weights <= reach.tight
        given, weights = given[used], weights[used]
        least = float(weights[weights > 0].min(initial=math.inf))
        exponent = decimal_exponent(given, noise=_SUM_NOISE)
        if exponent is not None and 10.0**exponent < least * RELATIVE_ERROR:
            exponent = decimal_exponent(given)  # on so fine a grid, anything is near a multiple
        span = Span(least, reach.tight, graph.n, exponent, given.dtype.kind == "i")
        grid = choose_grid(span, resolution)
        upward &= grid != exact_grid(exponent, reach.tight)  # noise is no part of a length

    ticks = np.full(len(used), TICK_LIMIT)
    ticks[used] = round_to(grid, weights, upward)
    errors, rounding = errors_of(grid, ticks[used], given), 0.0
    if errors.any():
        relative = float((errors[errors > 0] / weights[errors > 0]).max())
        rounding = min(relative * reach.tight, _sum_of_largest(errors, graph.n - 1))
    if rounding or not reach.satisfies(lambda bound: _reads_nearest(grid, bound)):
        rounding = as_floats(rounding, reach.tight)
    slack = slack_of(allowance, rounding, grid, reach.tight, graph.n) if allowance else 0
    return Ticks(ticks, grid, slack, rounding + grid.length(slack), reach)


def checked_additive(additive: Any) -> Fraction:
    if not 0 <= _number("additive", additive) < math.inf:
        raise InputError(f"additive must be finite and not negative, not {additive}")
    return Fraction(str(additive))


def grid_of(resolution: Any) -> Grid:
    """The grid whose tick is the decimal that was typed."""
    if not 1e-280 <= _number("resolution", resolution) <= 1e280:
        raise InputError(f"resolution must be between 1e-280 and 1e280, not {resolution}")
    typed = str(resolution) if isinstance(resolution, np.floating) else repr(float(resolution))
    _, digits, exponent = Decimal(typed).normalize().as_tuple()
    return Grid(int("".join(map(str, digits))), int(exponent))


def decimal_exponent(
    values: NDArray[Any], start: int | None = EXACT_EXPONENT, noise: float = 0.0
) -> int | None:
    """The greatest e, up to `start`, such that all values are multiples of 10**e; or None.

    A float may miss its multiple by a relative `noise`.
    """
    if start is None:
        return None
    if values.dtype.kind != "f":
        while any(_remainders(part, start) for part in (values[:64], values)):
            start -= 1
        return start
    for exponent in range(start, -EXACT_EXPONENT - 1, -1):
        # The first few rule most grids out.
        if all(_are_multiples(part, Grid(1, exponent), noise) for part in (values[:64], values)):
            return exponent
    return None


def exact_grid(exponent: int | None, bound: float) -> Grid | None:
    """For multiples of 10**exponent up to `bound`: the power of ten nearest to 1 that fits."""
    if exponent is None:
        return None
    grids = (Grid(1, each) for each in range(min(exponent, 0), exponent + 1))
    return next((grid for grid in grids if _fits(grid, bound)), None)


def choose_grid(span: Span, resolution: Any) -> Grid:
    """The four choices above."""
    if resolution is None and (exact := exact_grid(span.exponent, span.bound)):
        return exact
    finest = next(grid for grid in _round_grids() if _fits(grid, span.bound, span.terms))
    if resolution is not None:
        if not _fits(grid := grid_of(resolution), span.bound, span.terms):
            raise InputError(
                f"resolution={resolution} is too fine for distances of up to {span.bound:.3g}; "
                f"the finest that fits is {finest.length(1):g}"
            )
        return grid
    # Every float from 2**53 up is whole, which says nothing about what was meant.
    looks_whole = span.exponent is not None and span.exponent >= 0 and span.least < TICK_LIMIT
    if span.integers or looks_whole:
        cause = "distances may reach 2**53, beyond which float64 does not hold every integer"
    else:
        # Half a tick is lost; the rest of the margin is for the noise of floats.
        limit = min(span.least, span.bound) * RELATIVE_ERROR / 0.505
        precise = [grid for grid in _round_grids() if finest.length(1) <= grid.length(1) <= limit]
        if precise:
            return precise[-1]
        cause = (
            f"lengths from {span.least:.3g} to {span.bound:.3g} span too many orders of "
            f"magnitude to keep each within a relative {RELATIVE_ERROR:g}"
        )
    outcome = f"they are rounded to multiples of {finest.length(1):g} (see store.max_error)"
    Reading(place="precision is lost", doubts=[f"{cause}; {outcome}"]).issue_warnings()
    return finest


def round_to(grid: Grid, values: NDArray[np.float64], upward: bool) -> NDArray[np.int64]:
    ticks = np.rint(values * grid.divisor / grid.multiplier)
    if upward:
        ticks += grid.length(ticks) < values
    return ticks.astype(np.int64)


def errors_of(grid: Grid, ticks: NDArray[np.int64], values: NDArray[Any]) -> NDArray[np.float64]:
    """How far each value is from its ticks. A float is no distance from the decimal it spells."""
    errors = np.abs(grid.length(ticks) - values).astype(np.float64, copy=False)
    if values.dtype.kind != "f" and values.max(initial=0) >= TICK_LIMIT:
        # As floats, both sides have lost digits.
        tick = grid.mantissa * Fraction(10) ** grid.exponent
        if tick.denominator > 1 or tick >= 2**63 or (values % tick.numerator).any():
            errors += 2 * np.spacing(values.astype(np.float64)) * (values >= TICK_LIMIT)
    return errors


def as_floats(error: float, bound: float) -> float:
    """A bound on an error that still holds once distances up to `bound` are floats."""
    return math.nextafter(error + (bound + error) * _FLOAT_ERROR, math.inf)  # that may underflow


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


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputTypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


@cache
def _round_grids() -> list[Grid]:
    """From fine to coarse."""
    return [Grid(mantissa, exponent) for exponent in EXPONENTS for mantissa in (1, 2, 5)]


def _fits(grid: Grid, bound: float, rounded_terms: int = 0) -> bool:
    """Whether a distance stays in range, when each of so many terms may gain a tick."""
    return bound / grid.length(1) + rounded_terms < TICK_LIMIT


def _reads_nearest(grid: Grid, bound: float) -> bool:
    """Whether `Grid.length` rounds only once, and so gives the float nearest to the decimal."""
    exact_factors = abs(grid.exponent) <= EXACT_EXPONENT
    return exact_factors and (grid.mantissa == 1 or bound * grid.divisor < TICK_LIMIT)


def _remainders(integers: NDArray[Any], exponent: int) -> bool:
    if exponent <= 0:
        return False
    too_high = 10**exponent > np.iinfo(integers.dtype).max
    return bool((integers if too_high else integers % 10**exponent).any())


def _are_multiples(values: NDArray[np.float64], grid: Grid, noise: float) -> bool:
    with np.errstate(over="ignore"):
        nearest = grid.length(np.rint(values * grid.divisor / grid.multiplier))
    if not noise:
        return bool((nearest == values).all())
    allowed = np.minimum(noise * values, NOISE_TICKS * min(grid.length(1), 1.0))
    return bool((np.abs(nearest - values) <= allowed).all())


def _sum_of_largest(values: NDArray[np.float64], count: int) -> float:
    if 0 < count < len(values):
        values = np.partition(values, -count)[-count:]
    with np.errstate(over="ignore"):
        return float(values.sum())
