"""The unit of a store. Inside, every distance is a whole number of *ticks*."""

from typing import Any, NamedTuple

# Distances stay below this many ticks, so float64 holds each of them exactly.
TICK_LIMIT = 2**53
EXPONENTS = range(-300, 291)  # so that no step of `Grid.length` overflows


class Grid(NamedTuple):
    """One tick is `mantissa * 10**exponent`."""

    mantissa: int = 1
    exponent: int = 0

    @property
    def multiplier(self) -> float:
        return float(self.mantissa * 10 ** max(self.exponent, 0))

    @property
    def divisor(self) -> float:
        return float(10 ** max(-self.exponent, 0))

    def length(self, ticks: Any) -> Any:
        """Ticks as a distance. Dividing last makes three ticks of 0.1 exactly 0.3."""
        return ticks * self.multiplier / self.divisor
