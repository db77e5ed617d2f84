"""`tree-bounded`, `k=`: on any tree, the exact distance if it is at most k, and `inf` otherwise.

Bits: log n + O(k log(log n / k)) for k < log n, and O(log n log(k / log n)) from there on. A tree
    with weights up to W always takes the second form, with k in ticks, and log W bits more.
Lower bound: log n + Ω(k log(log n / (k log k))) and Ω(log n log(k / log n)).
Choose it: to ask whether two nodes of a tree are close, for a small k.
Decoding: O(1) word operations, and a table look-up for each byte of the heights' O(log n) bits.
Paper: Freedman, Gawrychowski, Nicholson and Weimann, "Optimal distance labeling schemes for
    trees", theorem 1.3.

Nodes are numbered in preorder, with heavy children last. A range of numbers is named by its
*height*, the bits in which its ends differ, together with any one number in it. Disjoint ranges
get different names. A label names the heavy paths of the r + 1 exits within k of the node. Two
nodes climb to the lowest path that both name, and walk along it. A node's *offset* on a path is
its distance from the parent of the head. For small k the offset of the top exit is too long to
keep, and lemma 4.5 finds a short walk from the `_Gaps` between the names of nodes on the path.

    delta(k)  gamma(level)  gamma(r)
    Monotone     r + 1 heights, of the subtrees of the heads, going up (`arrays.py`)
    Monotone     r distances, to the exits above the node
    delta        the offset of the top exit; at most 2k + 1 if the next bit is set
    1 bit        set if k is small and the offset exceeds k; then, with s = k - d(node, top exit):
        gamma        the height of the top exit's light range: its subtree without the heavy child's
        log k bits   its depth modulo k
        Monotone     the lengths in bits of the gaps to the s nodes before it on the path
        gamma, Monotone    how many nodes come after it, at most s, and the same for them
    the rest     the node's number

Departures: the paper names exits by their light ranges, which leaves open whether two nodes under
one exit share the next path, and whether two top exits share theirs. Naming the paths settles both.
Its common suffix and successor (section 4.4) are taken on the heights spread one to a byte, so that
labels need no structure for either. Gaps are left out where no walk within k could use them.

In practice: the term in k is over twice the log n, and only the smallest k beat `tree`. On a random
tree of 100,000 nodes a body has 56 bits on average for k = 2, 63 for k = 4 and 81 for k = 100,
where `tree` has 60. On a complete binary tree of that size it has 55, 61 and 97, where `tree` has
80.
"""

import math

from apspstore.labels.bits import (
    BitReader,
    BitWriter,
    damaged,
    delta_bits,
    gamma_bits,
    mismatched,
    width_for,
)
from apspstore.labels.scheme import Component, Metric, whole_ticks
from apspstore.labels.trees.arrays import Monotone, in_each_byte
from apspstore.labels.trees.base import (
    TreeScheme,
    most_light_edges,
    reach,
    unweighted,
)
from apspstore.labels.trees.heavy_paths import NO_NODE, HeavyPaths, hang

# No number of a node has more bits.
_MOST_HEIGHT = 64


def _name(number: int, height: int) -> int:
    """The name of a range: the number in it at which the highest differing bit turns to one."""
    if height > _MOST_HEIGHT:
        raise damaged("a number in it is too large")
    return number >> height << height | 1 << height >> 1


class Preorder(HeavyPaths):
    """A tree numbered so that subtrees and light ranges are both ranges of numbers."""

    def __init__(self, component: Component, small_k: bool) -> None:
        super().__init__(*hang(component))
        self.small_k = small_k
        self.number = [0] * component.n
        for node in self.top_down:
            free = self.number[node] + 1
            for child in reversed(self.children[node]):
                self.number[child] = free
                free += self.size[child]

    def height(self, node: int, size: int) -> int:
        """Of the `size` numbers from that of `node` on."""
        return (self.number[node] ^ self.number[node] + size - 1).bit_length()

    def offset(self, node: int) -> int:
        above = self.parent[self.head[node]]
        return self.depth[node] - (-1 if above == NO_NODE else self.depth[above])

    def light_name(self, node: int) -> int:
        return _name(self.number[node], self.height(node, self.light_size(node)))

    def gaps(self, node: int, neighbour: list[int], most: int) -> list[int]:
        """The bit lengths of the gaps in name to the next `most` nodes in one direction."""
        own = self.light_name(node)
        found: list[int] = []
        while len(found) < most and (node := neighbour[node]) != NO_NODE:
            found.append(abs(self.light_name(node) - own).bit_length())
        return found


class _Gaps:
    """What lemma 4.5 needs to know of a top exit."""

    def __init__(self, body: BitReader, k: int, slack: int) -> None:
        if slack < 0 or not k:
            raise damaged("it reaches further than its k")
        self.height = body.gamma()
        self.phase = body.read(width_for(k))
        self.before = Monotone(body, slack)
        self.after = Monotone(body, body.gamma())


class _Label:
    def __init__(self, body: BitReader) -> None:
        self.k, self.level, climbs = body.delta(), body.gamma(), body.gamma()
        self.top_level = self.level - climbs
        self._heights = Monotone(body, climbs + 1)
        self._climbs = Monotone(body, climbs)
        self._top_offset = body.delta()
        far = body.read(1)
        self.gaps = _Gaps(body, self.k, self.k - self.climb(self.top_level)) if far else None
        self.number = body.read(body.remaining)

    def heights(self, level: int) -> int:
        """Those of the paths from that level up, one to a byte."""
        return self._heights.as_word() >> 8 * (self.level - level)

    def climb(self, level: int) -> int:
        """The distance to the exit of that level."""
        return self._climbs[self.level - level - 1] if level < self.level else 0

    def offset(self, level: int) -> int:
        if level == self.top_level:
            return self._top_offset
        return self.climb(level - 1) - self.climb(level)


def _lowest_common_level(u: _Label, v: _Label) -> int | None:
    """That of the lowest path that both labels name, if there is one."""
    top, bottom = max(u.top_level, v.top_level), min(u.level, v.level)
    if top > bottom:
        return None
    # A byte for each level, the bottom one lowest. A path is common if both give it one height,
    # which covers the bits in which their numbers differ.
    ones = in_each_byte(bottom - top + 1)
    mine, theirs, signs = u.heights(bottom) & 255 * ones, v.heights(bottom) & 255 * ones, ones << 7
    too_low = ~((mine | signs) - (u.number ^ v.number).bit_length() * ones) & signs
    level = bottom - ((mine ^ theirs | too_low).bit_length() + 7) // 8
    return level if level >= top else None


def _walk(u: _Label, v: _Label, level: int) -> float:
    """The distance between the exits of a common level, or any number that puts it beyond k."""
    if not (u.gaps and v.gaps and u.top_level == v.top_level == level):
        return abs(u.offset(level) - v.offset(level))
    upper, lower = u.gaps, v.gaps
    gap = _name(v.number, lower.height) - _name(u.number, upper.height)
    if not gap:
        return 0
    if gap < 0:
        upper, lower = lower, upper
    # The walk has `steps` edges, or at least twice as many. In the second case the first and the
    # last `steps` of them are disjoint, and one spans no more than half of the gap.
    steps = (lower.phase - upper.phase - 1) % u.k + 1
    if steps > min(upper.after.count, lower.before.count):
        return math.inf
    spans_all = upper.after[steps - 1] == lower.before[steps - 1] == gap.bit_length()
    return steps if spans_all else math.inf


class Bounded(TreeScheme[Preorder]):
    name = "tree-bounded"
    options = {"k": 4}  # noqa: RUF012

    def __init__(self, metric: Metric, k: float) -> None:
        super().__init__(metric)
        self._k = whole_ticks("k", k, metric.oracle.grid)

    def _is_small(self, component: Component) -> bool:
        return 0 < self._k < math.log2(component.n) and unweighted(component)

    def prepare(self, component: Component) -> Preorder:
        return Preorder(component, self._is_small(component))

    def encode(self, plan: Preorder, node: int, out: BitWriter) -> None:
        k, depth = self._k, plan.depth
        exits = plan.exits(node)
        near = [above for above in reversed(exits) if depth[node] - depth[above] <= k]
        out.delta(k)
        out.gamma(len(exits) - 1)
        out.gamma(len(near) - 1)
        heads = [plan.head[above] for above in near]
        Monotone.write(out, [plan.height(head, plan.size[head]) for head in heads])
        Monotone.write(out, [depth[node] - depth[above] for above in near[1:]])

        top = near[-1]
        offset = plan.offset(top)
        far = plan.small_k and offset > k
        out.delta(min(offset, 2 * k + 1) if far else offset)
        out.write(far, 1)
        if far:
            slack = k - (depth[node] - depth[top])
            out.gamma(plan.height(top, plan.light_size(top)))
            out.write(depth[top] % k, width_for(k))
            Monotone.write(out, plan.gaps(top, plan.parent, slack))
            after = plan.gaps(top, plan.heavy, slack)
            out.gamma(len(after))
            Monotone.write(out, after)
        out.write(plan.number[node], plan.number[node].bit_length())

    def bound(self, component: Component) -> int:
        k, log_n, levels = self._k, width_for(component.n), most_light_edges(component.n)
        climbs = min(k, levels) if unweighted(component) else levels
        bits = delta_bits(k) + gamma_bits(levels) + gamma_bits(climbs) + 1 + log_n
        bits += Monotone.bound(climbs + 1, log_n) + Monotone.bound(climbs, min(k, reach(component)))
        if not self._is_small(component):
            return bits + delta_bits(reach(component) + 1)
        gaps = gamma_bits(log_n) + width_for(k) + gamma_bits(k) + 2 * Monotone.bound(k, log_n)
        return bits + delta_bits(2 * k + 1) + gaps

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        u, v = _Label(a), _Label(b)
        if u.k != v.k:
            raise mismatched("they were made with different values of k")
        level = _lowest_common_level(u, v)
        if level is None:
            return math.inf
        climbs, walk = u.climb(level) + v.climb(level), _walk(u, v, level)
        return math.inf if walk > u.k - climbs else climbs + int(walk)
