"""Choose which pieces of a task become regions and which strips, by their estimated bits.

A wide strip spreads each row's entry over more columns, and a narrow one has fewer patterns. A
region's table costs an entry for each row, and leaves the strips in it only its classes as rows.
What wins differs between graphs, and between parts of one graph. The candidates are the *pieces*
of a tree halved again and again, and dynamic programming finds the cheapest set of them.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from apspstore.base.jit import kernel
from apspstore.codec.tables import DIGITS, REGION, STRIP

HALVES = 3  # beside the kinds of strip: the piece is left to its two halves
_HEADER_BITS = 8 * STRIP.itemsize


class Pieces(NamedTuple):
    """A binary hierarchy of ranges of lanes, in preorder: the whole first."""

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    root: NDArray[np.int64]  # the lane that the piece's branches share, or -1
    second: NDArray[np.int64]  # how many pieces on its second half is; 0 if it is not halved
    parent: NDArray[np.int64]  # by column: its parent's lane in the spanning tree, or -1

    def largest(self, is_wanted: NDArray[np.bool_]) -> NDArray[np.int64]:
        """The wanted pieces that lie in no other wanted one."""
        wanted = np.flatnonzero(is_wanted)
        return wanted[np.diff(np.maximum.accumulate(self.end[wanted]), prepend=0) > 0]

    def under(self, piece: int, keeps_root: bool) -> Self:
        """A piece and those in it, as lanes of their own. Its root is the next lane, if kept."""
        first, last = int(self.start[piece]), int(self.end[piece])
        which = slice(piece, np.searchsorted(self.start, last))

        def lanes(lanes: NDArray[np.int64], otherwise: int) -> NDArray[np.int64]:
            outside = np.where(lanes < 0, -1, last - first if keeps_root else otherwise)
            return np.where((first <= lanes) & (lanes < last), lanes - first, outside)

        parent = lanes(self.parent[first:last], 0)  # without a root, the first branch stands in
        if not keeps_root:
            parent[0] = -1
        start, end = self.start[which] - first, self.end[which] - first
        return type(self)(start, end, lanes(self.root[which], -1), self.second[which], parent)


def no_costs(pieces: Pieces) -> NDArray[np.float64]:
    """`costs[piece, kind]`, all inf: no piece can be any kind of strip yet.

    For DIGITS and GATES they are the patterns, the bits of all but the entries, and the bits of
    an inline pattern. For a REGION they are the classes, and the bits of an anchor inside it.
    """
    return np.full((len(pieces.start), 3, 3), np.inf)


def choose(
    pieces: Pieces, costs: Any, rows: int, anchor_bits: float, half: bool, tables: int
) -> NDArray[np.uint8]:
    """What `[piece, depth, region]` is to be, with so many `tables` on the way to a pattern.

    `depth` counts the regions around the piece. `region` is 0 for none, or else one more than the
    halvings from the whole task down to the innermost.
    """
    count = len(pieces.start)
    ancestors = np.full((count, 1), count)
    if tables > 1:
        halved = np.flatnonzero(pieces.second)
        parent = np.full(count + 1, -1)
        parent[halved + 1] = parent[halved + pieces.second[halved]] = halved
        chain = [parent[:-1]]
        while chain[-1].max() >= 0:
            chain.append(parent[chain[-1]])
        upward = np.stack(chain, axis=1)
        ancestors = np.sort(np.where(upward < 0, count, upward), axis=1)
    shape = (count, tables, ancestors.shape[1] + 1)
    choice = np.empty(shape, np.uint8)
    _choose(pieces, costs, ancestors, rows, anchor_bits, half, np.empty(shape), choice)
    return choice


@kernel
def _choose(
    pieces: Any, costs: Any, ancestors: Any, all_rows: int, top_bits: float, half: bool,
    best: Any, choice: Any,
) -> None:  # fmt: skip
    """`ancestors[piece]` runs from the whole task down, and is filled up with the count."""
    count, tables, _ = best.shape
    for piece in range(count - 1, -1, -1):
        halvings, second = 0, piece + pieces.second[piece]
        while ancestors[piece, halvings] < count:
            halvings += 1
        for depth in range(tables - 1, -1, -1):
            for region in range(1 if depth else 0, halvings + 2 if depth else 1):
                rows, anchor_bits, skipped = float(all_rows), top_bits, pieces.start[piece]
                if depth:
                    outer = ancestors[piece, region - 1] if region <= halvings else piece
                    rows, anchor_bits = costs[outer, REGION, 0], costs[outer, REGION, 1]
                    skipped -= pieces.start[outer]
                rows -= skipped if half else 0
                least, chosen = np.inf, DIGITS
                for kind in range(3):
                    patterns, bits = costs[piece, kind, 0], costs[piece, kind, 1]
                    if kind == REGION:
                        is_open = depth + 1 < tables and region <= halvings
                        bits = 0.0 if is_open else np.inf
                    bits = min(rows * np.log2(patterns) + bits, rows * costs[piece, kind, 2])
                    bits += rows * (anchor_bits + 0.5) + _HEADER_BITS
                    if kind == REGION and bits < np.inf:
                        bits += best[piece, depth + 1, halvings + 1]
                    if bits < least:
                        least, chosen = bits, kind
                if second > piece:
                    bits = best[piece + 1, depth, region] + best[second, depth, region]
                    if bits < least:
                        least, chosen = bits, HALVES
                best[piece, depth, region], choice[piece, depth, region] = least, chosen
