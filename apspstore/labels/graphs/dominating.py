"""`dominating`: distances modulo a little more than the radius of ever denser dominating sets.

Günther, "Distance Labelings", section 3, after Gavoille, Peleg, Pérennes and Raz. For unweighted
graphs: 9n + O(log n log log n) bits, decoded in O(log log n) steps.

With k = ceil(log log n), every node has a dominator in the set S(i) within r(i) = 2**(k - i) - 1
edges, and S(k) is all nodes. From a node x(k), let x(i - 1) be the dominator of x(i) in S(i - 1).

    delta(n), then for i = 0 to k:
        |S(i)| - 1, rank of x(i) in S(i)     log n bits each
        the distances from x(i) to S(i)      for i = 0 whole, in log n bits each;
                                             then modulo 4 r(i - 1) + 1, in k - i + 3 bits each

The distance of x(i) and y(i) is within 2 r(i - 1) of that of their dominators, so its remainder
settles it.

Departures. The greedy choice of lemma 2.2 ends by adding the root, so a set can have
ceil(n / (r + 1)) nodes, not the floor. Lemma 2.1 counts 2r + 1 candidates where there are 4r + 1.
A dominator is the nearest chosen ancestor in the tree, which need not be the nearest chosen node.
"""

from typing import NamedTuple

import numpy as np

from apspstore.labels.bits import BitReader, BitWriter, delta_bits, mismatched, width_for
from apspstore.labels.graphs.rooted import RootedTree
from apspstore.labels.graphs.spanning import GraphScheme, Spanned, heaviest_edge
from apspstore.labels.scheme import Component, Metric


class _Stage(NamedTuple):
    radius: int
    modulus: int  # of the stored distances; at the first stage, more than any distance


class _Plan(NamedTuple):
    graph: Spanned
    members: list[np.ndarray]
    dominators: list[np.ndarray]


def _stages(n: int) -> list[_Stage]:
    radii = [2**power - 1 for power in range(width_for(width_for(n)), -1, -1)]
    return list(map(_Stage, radii, [max(n, 1)] + [4 * radius + 1 for radius in radii]))


def _dominating_set(tree: RootedTree, radius: int) -> np.ndarray:
    """From the leaves up, choose each node that is `radius` edges above one not yet dominated."""
    parent = tree.parent.tolist()
    height = [0] * tree.n
    for node in range(tree.n - 1, 0, -1):
        if height[node] < radius:
            height[parent[node]] = max(height[parent[node]], height[node] + 1)
    height[0] = radius
    return np.array(height) == radius


class Dominating(GraphScheme[_Plan]):
    name = "dominating"

    @classmethod
    def misfit(cls, metric: Metric) -> str | None:
        if fault := super().misfit(metric):
            return fault
        return "the graph is weighted" if heaviest_edge(metric) > 1 else None

    def prepare(self, component: Component) -> _Plan:
        graph = Spanned(component)
        sets = [_dominating_set(graph.tree, stage.radius) for stage in _stages(component.n)]
        members = [np.flatnonzero(chosen) for chosen in sets]
        return _Plan(graph, members, [graph.tree.nearest_marked(chosen) for chosen in sets])

    def encode(self, plan: _Plan, node: int, out: BitWriter) -> None:
        n = plan.graph.tree.n
        chain = [plan.graph.number(node)]
        for dominator in reversed(plan.dominators[:-1]):
            chain.append(int(dominator[chain[-1]]))
        out.delta(n)
        for stage, members, source in zip(_stages(n), plan.members, chain[::-1], strict=True):
            out.write(len(members) - 1, width_for(n))
            out.write(int(np.searchsorted(members, source)), width_for(n))
            out.array(plan.graph.row(source)[members] % stage.modulus, width_for(stage.modulus))

    def bound(self, component: Component) -> int:
        n = component.n
        return delta_bits(n) + sum(
            2 * width_for(n) + -(-n // (stage.radius + 1)) * width_for(stage.modulus)
            for stage in _stages(n)
        )

    @staticmethod
    def decode(a: BitReader, b: BitReader) -> float:
        n = a.delta()
        if n != b.delta():
            raise mismatched("their graphs differ in size")
        rank_bits = width_for(n)
        ticks = slack = 0
        for radius, modulus in _stages(n):
            width = width_for(modulus)
            size = a.read(rank_bits) + 1
            if size != b.read(rank_bits) + 1:
                raise mismatched("their dominating sets differ")
            a.take(rank_bits)
            remainder = a.take(size * width).peek(b.read(rank_bits) * width, width)
            b.take(size * width)
            least = ticks - slack
            ticks, slack = least + (remainder - least) % modulus, 2 * radius
        a.finish()
        b.finish()
        return ticks
