"""`tree-stretch`, `epsilon=`: on any tree, an answer from d to (1 + epsilon) d.

Bits: O(log(1/epsilon) log n). Weights up to W add log W + O(log n log log W).
Lower bound: Ω(log(1/epsilon) log n) (Freedman et al., theorem 1.4).
Choose it: for a tree with large or decimal weights, when a relative error will do.
Decoding: O(1) word operations.
Papers: Alstrup, Gørtz, Halvorsen and Porat, "Distance labeling schemes for trees", theorem 6.1,
    with the encoding of Freedman, Gawrychowski, Nicholson and Weimann, "Optimal distance labeling
    schemes for trees", section 5.2.

As `tree`, but each distance to an exit is rounded up by a factor of at most 1 + epsilon/2, and
only its place on that scale is kept. Distances between a node and its ancestors stay exact.

    address      `address.py`, of a node of level k
    delta        depth: the distance from the root
    gamma        m, the least with 2**-m <= epsilon/2, and at most 53
    Monotone     k places on the scale, for the exits of level k - 1 to 0 (`arrays.py`)

Departures: the scale is not the powers of 1 + epsilon/2, but the integers with m + 1 significant
bits. It has under three times as many steps, and decodes exactly and alike on every machine.

In practice: the address and the depth outweigh the rest, and on unweighted trees nothing is saved.
With epsilon = 0.25 a body has 60 bits on average on a random tree of 100,000 nodes (`tree`: 60), 88
on a phylogeny of 108,652 nodes (107), and 156 on an (h, M)-tree with h = 15 and M = 2**40 (404).
With epsilon = 0.01 the phylogeny takes 106.
"""

import math

from apspstore.base.grid import TICK_LIMIT
from apspstore.errors import InputError
from apspstore.labels.bits import BitReader, BitWriter, damaged, gamma_bits, width_for
from apspstore.labels.scheme import Component, Metric, exact_number
from apspstore.labels.trees.arrays import Monotone
from apspstore.labels.trees.base import TreeScheme, most_light_edges, reach
from apspstore.labels.trees.heavy_paths import HeavyPaths, hang
from apspstore.labels.trees.tree import distance_by_exit, position_bound, write_position

# With this precision no distance is rounded.
_TICK_BITS = width_for(TICK_LIMIT)


def _place_on_scale(ticks: int, precision: int) -> int:
    exponent = max(ticks.bit_length() - precision - 1, 0)
    return (exponent << precision) - (-ticks >> exponent)


def _read_climb(rest: BitReader, count: int, level: int) -> int:
    precision = rest.gamma()
    place = Monotone(rest, count)[count - 1 - level]
    exponent = max((place >> precision) - 1, 0)
    if max(precision, exponent) > _TICK_BITS:
        raise damaged("a number in it is too large")
    return place - (exponent << precision) << exponent


class Stretch(TreeScheme[HeavyPaths]):
    name = "tree-stretch"
    options = {"epsilon": 0.25}  # noqa: RUF012

    def __init__(self, metric: Metric, epsilon: float) -> None:
        super().__init__(metric)
        stretch = exact_number("epsilon", epsilon)
        if not stretch:
            raise InputError("epsilon must be above 0; for exact distances use the scheme 'tree'")
        self._precision = min(width_for(math.ceil(2 / stretch)), _TICK_BITS)

    def prepare(self, component: Component) -> HeavyPaths:
        return HeavyPaths(*hang(component))

    def encode(self, plan: HeavyPaths, node: int, out: BitWriter) -> None:
        climbs = write_position(plan, node, out)
        out.gamma(self._precision)
        Monotone.write(out, [_place_on_scale(climb, self._precision) for climb in climbs[::-1]])

    def bound(self, component: Component) -> int:
        last_place = _place_on_scale(reach(component), self._precision)
        places = Monotone.bound(most_light_edges(component.n), last_place)
        return position_bound(component) + gamma_bits(self._precision) + places

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> int:
        return distance_by_exit(a, b, _read_climb)
