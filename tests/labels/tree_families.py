"""Trees to test labels on: NetworkX graphs on the nodes 0 to n - 1, with `weight`s in ticks."""

import random

import networkx as nx
from hypothesis import strategies as st


def from_parents(parents):
    """The tree in which node i + 1 hangs from `parents[i]`."""
    tree = nx.empty_graph(1)
    tree.add_edges_from((above, below) for below, above in enumerate(parents, 1))
    return tree


def random_tree(n, seed=0, window=None):
    """Each node hangs from one of the `window` before it, so a small window makes a deep tree."""
    rng = random.Random(seed)
    return from_parents([rng.randrange(max(v - (window or n), 0), v) for v in range(1, n)])


def binary_tree(n):
    """The most light edges that n nodes allow."""
    return from_parents([(v - 1) // 2 for v in range(1, n)])


def caterpillar(leaves):
    """A spine whose node i has `leaves[i]` leaves."""
    spine = list(range(len(leaves) - 1))
    return from_parents(spine + [node for node, count in enumerate(leaves) for _ in range(count)])


def hard_caterpillar(log_n, seed=0):
    """The lower bound for caterpillars: log n large groups of leaves, at random on a long spine."""
    rng = random.Random(seed)
    leaves = [0] * 2 ** (log_n - 1)
    for node in [0] + [rng.randrange(len(leaves)) for _ in range(log_n - 1)]:
        leaves[node] += len(leaves) // log_n
    return caterpillar(leaves)


def hm_tree(h, m, seed=0, shrink=1):
    """An (h, M)-tree: an edge of M - x, then two edges of x, each to an (h - 1, M)-tree.

    With `shrink`, M is divided by it at each level, as in the (h, W, a)-trees of Alstrup et al.
    """
    rng = random.Random(seed)
    tree, tops = nx.empty_graph(1), [0]
    for _ in range(h):
        below = []
        for top in tops:
            x, fork = rng.randrange(m), len(tree)
            tree.add_weighted_edges_from([(top, fork, m - x), (fork, fork + 1, x)])
            tree.add_edge(fork, fork + 2, weight=x)
            below += [fork + 1, fork + 2]
        tops, m = below, max(m // shrink, 1)
    return tree


def regular_tree(degrees):
    """The lower bound for small k: every node of depth i has `degrees[i]` children."""
    parents, level = [], range(1)
    for degree in degrees:
        parents += [node for node in level for _ in range(degree)]
        level = range(level.stop, len(parents) + 1)
    return from_parents(parents)


def subdivided(tree):
    """The unweighted form of a tree rooted at 0: an edge of weight w becomes w edges."""
    parents, new = [], {0: 0}
    for above, below in nx.bfs_edges(tree, 0):
        new[below] = new[above]
        for _ in range(tree[above][below]["weight"]):
            parents.append(new[below])
            new[below] = len(parents)
    return from_parents(parents)


def weighted(tree, most, seed=0, least=0):
    rng = random.Random(seed)
    tree = tree.copy()
    nx.set_edge_attributes(tree, {edge: rng.randint(least, most) for edge in tree.edges}, "weight")
    return tree


def shuffled(graph, seed=0):
    """The same graph under other numbers, so that node 0 is nowhere special."""
    numbers = random.Random(seed).sample(range(len(graph)), len(graph))
    return nx.relabel_nodes(graph, dict(zip(graph, numbers, strict=True)))


def hard_trees():
    """Small members of the families behind the papers' lower bounds, by name."""
    return {
        "(h, M)-tree": hm_tree(4, 1000),
        "subdivided (h, M)-tree": subdivided(hm_tree(3, 6)),
        "subdivided (h, W, 2)-tree": subdivided(hm_tree(3, 8, shrink=2)),
        "regular tree": regular_tree([2, 4, 4, 2]),
        "hard caterpillar": hard_caterpillar(6),
        "binary tree": binary_tree(63),
    }


seeds = st.integers(0, 2**16)
paths = st.integers(1, 12).map(nx.path_graph)
caterpillars = st.lists(st.sampled_from([0, 0, 1, 2, 3, 14]), min_size=1, max_size=7).map(
    caterpillar
)
trees = st.one_of(
    st.builds(random_tree, st.integers(1, 30), seeds, st.sampled_from([2, 3, 5, None])),
    st.builds(binary_tree, st.integers(1, 31)),
    st.builds(hm_tree, st.integers(1, 3), st.sampled_from([2, 50, 2**40]), seeds),
    caterpillars,
)


@st.composite
def forests(draw, shapes=trees):
    """One tree or a few, as they are or with new weights that include 0."""
    forest = nx.disjoint_union_all(draw(st.lists(shapes, min_size=1, max_size=2)))
    for *_, data in forest.edges(data=True):
        data.setdefault("weight", 1)
    most = draw(st.sampled_from([None, None, 1, 9, 2**45]))
    return shuffled(forest if most is None else weighted(forest, most, draw(seeds)), draw(seeds))
