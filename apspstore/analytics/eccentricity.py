"""The greatest distance from a node, and of the graph."""

import itertools

import numpy as np

from apspstore.analytics.totals import totals, zero_unreachable
from apspstore.codec.decode.reader import Floats, Positions, Reader


def eccentricity(reader: Reader, nodes: Positions | None, reachable_only: bool) -> Floats:
    def terms(ticks: Floats) -> list[Floats]:
        if reachable_only:
            zero_unreachable(ticks)
        return [ticks]

    return reader.to_lengths(totals(reader, nodes, False, terms, np.maximum)[0])


def diameter(reader: Reader, reachable_only: bool) -> float:
    return reader.grid.length(diameter_ticks(reader, reachable_only))


def diameter_ticks(reader: Reader, reachable_only: bool) -> float:
    farthest = 0.0
    for tile in itertools.chain(*reader.tile_jobs()):
        if (highest := tile.ticks.max()) == np.inf:
            if not reachable_only:
                return np.inf
            zero_unreachable(tile.ticks)
            highest = tile.ticks.max()
        farthest = max(farthest, float(highest))
    return farthest
