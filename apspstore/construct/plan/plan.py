"""Everything about a build that is settled before the first search."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from apspstore.codec.encode.block import Block
from apspstore.codec.encode.sizing import encode_block
from apspstore.codec.tables import Groups, lane_type
from apspstore.construct.plan.cutting import Task, cut
from apspstore.construct.plan.reduce import reduce
from apspstore.construct.plan.spanning import spanning_forest
from apspstore.construct.plan.ticks import Ticks, to_ticks
from apspstore.construct.resources import Footprint, Resources
from apspstore.construct.search import adjacency
from apspstore.construct.search.arcs import Arcs
from apspstore.construct.search.search import Search
from apspstore.construct.task import pack
from apspstore.container.layout import Description, Edges
from apspstore.container.text import encode_names
from apspstore.sources import Graph, load
from apspstore.version import __version__

_BYTES_A_NODE, _BYTES_AN_EDGE = 400, 200  # at the peak, while the plan is made


@dataclass(frozen=True)
class Encoder:
    """Does any task, in any thread or on any machine, and gives its record for the spool."""

    block_of: Callable[[Task], Block]
    slack: int

    def __call__(self, task: Task) -> bytes:
        return pack(encode_block(self.block_of(task), task.pieces, self.slack))


@dataclass(frozen=True)
class Plan:
    description: Description
    groups: Groups
    tasks: list[Task]
    encoder: Encoder
    footprint: Footprint
    fingerprint: bytes  # equal only for plans that give the same strips

    def cells(self) -> list[int]:
        """How many distances each task encodes."""
        half = not self.description.directed
        return [
            task.columns * (task.window[1] - (task.first_column if half else task.window[0]))
            for task in self.tasks
        ]


def fingerprint(*parts: Any) -> bytes:
    """A hash of arrays and numbers, and of the release that would encode them."""
    digest = hashlib.sha256(__version__.encode())
    for part in map(np.ascontiguousarray, parts):
        digest.update(f"{part.dtype}{part.shape}".encode())
        digest.update(part.data)
    return digest.digest()


def plan_source(
    source: Any,
    reading: dict[str, Any],
    resources: Resources,
    resolution: Any,
    additive: Any,
    keep_edges: bool,
) -> Plan:
    """Read a graph and plan its build. The graph is then let go, as the plan has all it needs."""
    return plan_graph(load(source, **reading), resources, resolution, additive, keep_edges)


def plan_graph(
    graph: Graph, resources: Resources, resolution: Any, additive: Any, keep_edges: bool
) -> Plan:
    names = encode_names(graph.names)
    ticks = to_ticks(graph, resolution, additive)
    whole = adjacency.from_edges(graph.n, graph.tails, graph.heads, ticks.of_edges, graph.directed)
    reduction = reduce(whole, graph.directed)
    core = reduction.core()
    forest = spanning_forest(adjacency.restrict(whole, core))
    footprint = _footprint(graph, ticks, len(core), resources)
    width = resources.width(footprint)
    order, tasks = cut(forest, width)
    arcs = Arcs.of(adjacency.restrict(whole, core[order]))
    search = Search(arcs, not graph.directed, ticks.slack)
    search.foresee(tasks)
    description = Description(
        names,
        {**graph.origin, "components": int(np.count_nonzero(forest.parent < 0))},
        graph.directed,
        ticks.grid,
        float(additive),
        ticks.max_error,
        Edges(graph.tails, graph.heads, ticks.of_edges) if keep_edges else None,
    )
    return Plan(
        description,
        reduction.groups(core[order], graph.directed),
        tasks,
        Encoder(search, ticks.slack),
        footprint,
        fingerprint(*arcs, *forest, graph.directed, ticks.slack, width),
    )


def _footprint(graph: Graph, ticks: Ticks, core: int, resources: Resources) -> Footprint:
    headroom = max(int(ticks.of_edges.max(initial=0)), ticks.slack)

    def for_distances_up_to(bound: float) -> Footprint:
        farthest = int(min(bound / ticks.grid.length(1), 2.0**60)) + 1
        shared = _BYTES_A_NODE * graph.n + _BYTES_AN_EDGE * len(graph.tails)
        lane = lane_type(max(3 * farthest // 2, headroom) + headroom)  # as `foresee` may choose
        return Footprint(shared, core, lane.itemsize)

    loose = for_distances_up_to(ticks.reach.loose)
    return loose if resources.is_ample(loose) else for_distances_up_to(ticks.reach.tight)
