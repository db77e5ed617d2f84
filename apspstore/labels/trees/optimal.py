"""`tree-optimal`: exact distances on any tree, with the best possible leading term.

Bits: 1/4 log² n + O(log^1.5 n). Weights up to W add (1/2 log n + O(√log n)) log W.
Lower bound: 1/4 log² n - O(log n) (Alstrup et al., theorem 5.5), and 1/2 log n log W with weights.
Choose it: to study the construction. For short labels choose `tree`.
Decoding: O(1) word operations.
Paper: Freedman, Gawrychowski, Nicholson and Weimann, "Optimal distance labeling schemes for
    trees", theorem 1.1.

The tree is made binary, with its nodes as the leaves. The depth of a common ancestor is needed only
when a subtree hanging from it is compared with one that it dominates, further down the same path.
So a large subtree keeps just the high bits of that depth (its *truncated distance*) and *pushes*
the low bits to the *accumulator* of all that it dominates. The last subtree of a path, the
exceptional one, dominates nothing and keeps no bits. Depths count from the start of a *fragment*,
a run of levels over which the subtree shrinks by 2**√log n.

    address      `address.py`, of a leaf of level k
    delta        depth: the distance from the root
    k bits       for each level, whether a new fragment starts there; the root's does not count
    fragments    the depth at which each starts, in as many bits as the leaf's depth has
    Tapered      k counts of pushed bits (`arrays.py`)
    Monotone     where each of the next 2k fields ends
    fields       for each level, the accumulator and the truncated distance

Departures:
- Sizes count leaves, and a path goes on while more than half of them lie below, not at least half.
- The depth is that of the exit, not of its light child, which lets edges have weights.
- The address tells which node dominates, so there is no inorder number.
- An accumulator grows at its end: that of the dominating node is a prefix of the other, not a
  suffix.
- The depths of one path have the width of the largest, not log n. A subtree is thin, and pushes
  nothing, once it has a quarter of the leaves at its exit or fewer, as the formula for fat ones
  gives by itself; the paper's 1/256 is not needed.

In practice: the lower-order terms win, and `tree` was shorter on every tree tried. At 100,000 nodes
the leading term saves 69 bits, and the counts, ends and fragments cost more. A body has 113
bits on average on a random tree of that size (`tree`: 60), and 228 on a phylogeny of 108,652 nodes
(107). It comes closest on an (h, M)-tree with h = 15 and M = 2**40, where the longest of 4,000
bodies had 856 bits (696). Its bound falls below that of `tree` at 2**166 nodes without weights, and
at 2**53 with weights of 48 bits. A store has fewer than 2**31.
"""

import math
from itertools import accumulate
from typing import NamedTuple

from apspstore.labels.bits import BitReader, BitWriter
from apspstore.labels.scheme import Component
from apspstore.labels.trees.address import Address
from apspstore.labels.trees.arrays import Monotone, Tapered
from apspstore.labels.trees.base import TreeScheme, heaviest, most_light_edges, reach
from apspstore.labels.trees.heavy_paths import NO_NODE, HeavyPaths, hang
from apspstore.labels.trees.tree import position_bound


class BinaryTree(HeavyPaths):
    """A tree of n nodes as the leaves 0 to n - 1 of a binary tree with the same distances.

    A node with c children becomes a chain of c joints at its own depth. Each joint holds one
    child, and the last also holds the node's leaf.
    """

    def __init__(self, parent: list[int], weight: list[int]) -> None:
        n = len(parent)
        new_parent, new_weight = [NO_NODE] * n, [0] * (2 * n - 1)
        top, joint_of = list(range(n)), {}
        for node, above in enumerate(parent):
            if above != NO_NODE:
                joint_of[node] = new_parent[top[above]] = len(new_parent)
                top[above] = len(new_parent)
                new_parent.append(NO_NODE)
        for node, joint in joint_of.items():
            new_parent[top[node]], new_weight[top[node]] = joint, weight[node]
        super().__init__(new_parent, new_weight)

    def _own_sizes(self) -> list[int]:
        return [0 if children else 1 for children in self.children]

    def _goes_on(self, head: int, largest_child: int) -> bool:
        return 2 * self.size[largest_child] > self.size[head]


class Entry(NamedTuple):
    """One light edge in the modified distance array of every leaf below it."""

    accumulator: int
    accumulator_length: int
    truncated: int = 0
    truncated_length: int = 0
    pushed_length: int = 0


def _fragment_levels(n: int) -> int:
    """√log n, rounded up."""
    return math.isqrt(n.bit_length() - 1) + 1


def _kept_bits(width: int, part: int, whole: int) -> int:
    """The slack lemma: ceil(width/2 log(whole / part)), at most `width`, with no rounding error."""
    if 4 * part <= whole:
        return width
    ratio = -(-(whole**width) // part**width)
    return ((ratio - 1).bit_length() + 1) // 2


class DistanceArrays:
    """The modified distance arrays of all leaves, with one `Entry` for each head."""

    def __init__(self, component: Component) -> None:
        self.tree = tree = BinaryTree(*hang(component))
        self.entries: dict[int, Entry] = {}
        # For each head that is no leaf, the head at which its fragment starts.
        self.fragment_of: dict[int, int] = {}
        top, step = component.n.bit_length(), _fragment_levels(component.n)
        for head in tree.top_down:
            if tree.head[head] != head or not tree.children[head]:
                continue
            start = head if head == tree.root else self.fragment_of[tree.head[tree.parent[head]]]
            old, new = ((top - tree.size[node].bit_length()) // step for node in (start, head))
            self.fragment_of[head] = start if old == new else head
            self._share_out(head)

    def _share_out(self, head: int) -> None:
        tree = self.tree
        path = [head]
        while tree.heavy[path[-1]] != NO_NODE:
            path.append(tree.heavy[path[-1]])
        base = tree.depth[self.fragment_of[head]]
        width = (tree.depth[path[-1]] - base).bit_length()
        accumulator = length = 0
        for joint in path:
            smaller = tree.children[joint][1]
            kept = _kept_bits(width, tree.size[smaller], tree.size[joint])
            pushed = width - kept
            high, low = divmod(tree.depth[joint] - base, 1 << pushed)
            self.entries[smaller] = Entry(accumulator, length, high, kept, pushed)
            accumulator, length = accumulator << pushed | low, length + pushed
        self.entries[tree.children[path[-1]][0]] = Entry(accumulator, length)


class _Label:
    """The parts of a body, found without reading its arrays."""

    def __init__(self, body: BitReader) -> None:
        self.address = Address.read(body)
        self.depth = body.delta()
        self._starts_fragment = body.read(self.address.level)
        self._fragments = body.take(self._starts_fragment.bit_count() * self.depth.bit_length())
        self.pushed = Tapered(body, self.address.level)
        self._ends = Monotone(body, 2 * self.address.level)
        self._fields = body

    def fragment_depth(self, level: int) -> int:
        number = (self._starts_fragment >> self.address.level - 1 - level).bit_count()
        width = self.depth.bit_length()
        return self._fragments.peek((number - 1) * width, width) if number else 0

    def _start(self, field: int) -> int:
        return self._ends[field - 1] if field else 0

    def truncated(self, level: int) -> tuple[int, int]:
        """The truncated distance of a level, and the length of the accumulator before it."""
        before, start, end = (self._start(2 * level + step) for step in range(3))
        return self._fields.peek(start, end - start), start - before

    def accumulated(self, level: int, offset: int, width: int) -> int:
        return self._fields.peek(self._start(2 * level) + offset, width)


def arrays_bound(n: int, most_weight: int, farthest: int) -> int:
    """The most bits after the depth."""
    log_n, levels, step = math.log2(n), most_light_edges(n), _fragment_levels(n)
    # A depth on a path over s leaves has at most log s + `excess` bits, say B. An edge to
    # s / 2**x of them costs 1 + B min(x, 3) / 2 at most, and the x add up to log n.
    excess = step + 1 + math.log2(max(most_weight, 1))
    fields = int(log_n * (log_n + 3) / 4 + log_n * excess / 2) + levels
    fragments = levels + levels // step * farthest.bit_length()
    pushed = Tapered.bound(levels, int((log_n + excess) / 2).bit_length(), levels)
    return fragments + pushed + Monotone.bound(2 * levels, fields) + fields


class Optimal(TreeScheme[DistanceArrays]):
    name = "tree-optimal"

    def prepare(self, component: Component) -> DistanceArrays:
        return DistanceArrays(component)

    def encode(self, plan: DistanceArrays, node: int, out: BitWriter) -> None:
        tree = plan.tree
        exits = tree.exits(node)
        heads = [tree.head[joint] for joint in exits]
        Address.of(tree, exits).write(out)
        out.delta(tree.depth[node])

        starts = [head for head in heads[1:-1] if plan.fragment_of[head] == head]
        for head in heads[:-1]:
            out.write(head in starts, 1)
        for head in starts:
            out.write(tree.depth[head], tree.depth[node].bit_length())

        entries = [plan.entries[head] for head in heads[1:]]
        Tapered.write(out, [entry.pushed_length for entry in entries])
        fields = []
        for entry in entries:
            fields.append((entry.accumulator, entry.accumulator_length))
            fields.append((entry.truncated, entry.truncated_length))
        Monotone.write(out, list(accumulate(length for _, length in fields)))
        for value, length in fields:
            out.write(value, length)

    def bound(self, component: Component) -> int:
        n, farthest = component.n, reach(component)
        return position_bound(component) + arrays_bound(n, heaviest(component), farthest)

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> int:
        u, v = _Label(a), _Label(b)
        level, u_dominates = u.address.meet(v.address)
        # No leaf lies under another, so this is one node twice.
        if level == min(u.address.level, v.address.level):
            return 0
        if not u_dominates:
            u, v = v, u
        high, offset = u.truncated(level)
        pushed = u.pushed[level]
        low = v.accumulated(level, offset, pushed)
        meeting = u.fragment_depth(level) + (high << pushed | low)
        return u.depth + v.depth - 2 * meeting
