"""Graphs for tests, and their distances according to SciPy."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csgraph


def dense(graph, weight="weight"):
    """The distance matrix of a NetworkX graph, in the order of a store's positions."""
    if not len(graph):
        return np.empty((0, 0))
    nodes = sorted(graph) if all(isinstance(node, int) for node in graph) else list(graph)
    place = {node: position for position, node in enumerate(nodes)}
    arcs = np.full((len(nodes), len(nodes)), np.inf)
    for u, v, data in graph.edges(data=True):
        arcs[place[u], place[v]] = min(arcs[place[u], place[v]], data.get(weight, 1))
    sparse = csgraph.csgraph_from_dense(arcs, null_value=np.inf)
    return csgraph.dijkstra(sparse, directed=graph.is_directed())


def weighted(graph, weights, seed=0):
    """The graph with each edge's weight drawn from `weights`."""
    drawn = np.random.default_rng(seed).choice(weights, graph.number_of_edges()).tolist()
    for (*_, data), weight in zip(graph.edges(data=True), drawn, strict=True):
        data["weight"] = weight
    return graph


def grid(rows, columns):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))


def streets(side, one_way=0.3, seed=0):
    """A grid of streets, some of them one-way."""
    rng = np.random.default_rng(seed)
    graph = weighted(grid(side, side), range(1, 50), seed).to_directed()
    graph.remove_edges_from([arc for arc in list(graph.edges) if rng.random() < one_way])
    return graph


def shuffled(graph, seed=0):
    order = np.random.default_rng(seed).permutation(len(graph)).tolist()
    return nx.relabel_nodes(graph, dict(zip(graph, order, strict=True)))


def patchwork(seed=0):
    """Components of every kind: with pendant trees, with twins, a tree, and lone nodes."""
    parts = [
        nx.powerlaw_cluster_graph(150, 2, 0.5, seed=seed),
        nx.gnm_random_graph(160, 170, seed=seed),
        nx.complete_bipartite_graph(3, 9),
        nx.lollipop_graph(6, 20),
        nx.random_labeled_tree(40, seed=seed),
        grid(6, 7),
        nx.empty_graph(3),
    ]
    return shuffled(nx.disjoint_union_all(parts), seed)


# One graph for each way through the encoder. Most take several tasks.
FAMILIES = {
    "empty": lambda: nx.empty_graph(0),
    "one node": lambda: nx.empty_graph(1),
    "no edges": lambda: nx.empty_graph(600),
    "one edge": lambda: nx.path_graph(2),
    "path": lambda: shuffled(nx.path_graph(700)),
    "star": lambda: nx.star_graph(300),
    "tree": lambda: weighted(nx.random_labeled_tree(900, seed=1), range(9)),
    "clique": lambda: nx.complete_graph(40),
    "cycle": lambda: nx.cycle_graph(701),
    "wheel": lambda: nx.wheel_graph(600),
    "grid": lambda: grid(30, 31),
    "regular": lambda: nx.random_regular_graph(3, 900, seed=1),
    "social": lambda: nx.powerlaw_cluster_graph(900, 2, 0.4, seed=1),
    "patchwork": patchwork,
    "many cycles": lambda: nx.disjoint_union_all(nx.cycle_graph(n) for n in [5, 9, 300, 7] * 4),
    "weighted": lambda: weighted(nx.random_regular_graph(4, 700, seed=1), range(1, 11)),
    "zero weights": lambda: weighted(patchwork(1), [0, 0, 1, 2]),
    "past 2**32": lambda: weighted(grid(20, 20), [1, 2**33 + 1, 10**12 + 7]),
    "streets": lambda: streets(27),
    "sparse arcs": lambda: nx.gnm_random_graph(800, 1100, seed=1, directed=True),
    "acyclic": lambda: nx.gn_graph(600, seed=1),
    "one-way ring": lambda: nx.cycle_graph(500, nx.DiGraph),
    "uphill": lambda: weighted(patchwork(2).to_directed(), range(20)),
}


@st.composite
def graphs(draw, directed=None, weights=None, most=24):
    """Small multigraphs with loops, in any state of connection."""
    n = draw(st.integers(1, most))
    directed = draw(st.booleans()) if directed is None else directed
    if weights is None:
        weights = st.integers(*draw(st.sampled_from([(1, 1), (0, 2), (1, 100), (0, 2**40)])))
    node = st.integers(0, n - 1)
    graph = nx.empty_graph(n, nx.MultiDiGraph if directed else nx.MultiGraph)
    size = draw(st.integers(0, 3 * n))
    edges = st.lists(st.tuples(node, node, weights), min_size=size, max_size=size)
    graph.add_weighted_edges_from(draw(edges))
    return graph
