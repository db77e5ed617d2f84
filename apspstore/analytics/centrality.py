"""Closeness and harmonic centrality, with NetworkX's conventions."""

from typing import Any

import numpy as np

from apspstore.analytics.totals import totals, zero_unreachable
from apspstore.codec.decode.reader import Floats, Positions, Reader


def closeness(reader: Reader, nodes: Positions | None, incoming: bool, wf_improved: bool) -> Floats:
    def terms(ticks: Floats) -> list[Any]:
        return [zero_unreachable(ticks), ticks]

    missed, total = totals(reader, nodes, incoming, terms, np.add)
    reached, total = reader.n - 1 - missed, reader.to_lengths(total)
    scores = np.divide(reached, total, out=np.zeros_like(total), where=total > 0)
    return scores * (reached / max(1, reader.n - 1)) if wf_improved else scores


def harmonic(reader: Reader, nodes: Positions | None, incoming: bool) -> Floats:
    def terms(ticks: Floats) -> list[Floats]:
        np.copyto(ticks, np.inf, where=ticks == 0)
        return [np.reciprocal(ticks, out=ticks)]

    return totals(reader, nodes, incoming, terms, np.add)[0] / reader.grid.length(1)
