"""The greatest distance in each row, and of all."""

import numpy as np

from apspstore.analytics.totals import reachable_maxima, shows_a_gap, totals
from apspstore.analytics.window import Window
from apspstore.codec.decode.reader import Floats


def eccentricity(window: Window, reachable_only: bool) -> Floats:
    ticks = reachable_maxima(window) if reachable_only else totals(window, np.maximum)
    return window.reader.to_lengths(ticks)


def diameter(window: Window, reachable_only: bool) -> float:
    if not reachable_only and shows_a_gap(window):
        return np.inf
    return float(eccentricity(window, reachable_only).max(initial=0))
