"""Measure every label scheme, and print the tables of `docs/labels.md`.

    python -m bench.labels [--real FOLDER]

FOLDER holds the real graphs that `GRAPHS` names. A missing one is replaced by a generated one.
"""

import math
import random
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx

import apspstore
from apspstore.labels import LabelView, distance, level_ancestor, nca
from bench import graphs
from bench.graphs import REAL
from bench.timing import machine

PAGE = Path(__file__).parent.parent / "docs" / "labels.md"
# The columns of the page's table that are words, not measurements.
WORDS = 4
# Lengths are the longest of so many labels: more where they are short.
SAMPLE, SHORT_SAMPLE = 200, 5000
SHORT_BITS = 2000


def small_world(n: int) -> nx.Graph:
    return nx.connected_watts_strogatz_graph(n, 4, 0.02, seed=0)


def deep_tree(n: int) -> nx.Graph:
    rng = random.Random(0)
    return nx.Graph((rng.randrange(max(node - 500, 0), node), node) for node in range(1, n))


def caterpillar(n: int) -> nx.Graph:
    rng, graph = random.Random(0), nx.path_graph(n // 2)
    graph.add_edges_from((rng.randrange(n // 2), leaf) for leaf in range(n // 2, n))
    return graph


def ring_of_trees(n: int) -> nx.Graph:
    """Quick to build at any size, and deep, so that its micro trees are tall and many."""
    rng, graph = random.Random(0), nx.cycle_graph(200)
    graph.add_edges_from((rng.randrange(node - 4, node), node) for node in range(200, n))
    return graph


def weighted(graph: nx.Graph) -> nx.Graph:
    rng = random.Random(0)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 10**6) for edge in graph.edges}, "weight")
    return graph


# Each graph's file, the options to build it with, and its generated replacement.
GRAPHS: dict[str, tuple[str | None, dict[str, Any], Callable[[], nx.Graph]]] = {
    "power": (*REAL["power"], lambda: small_world(4941)),
    "san-joaquin": (*REAL["san-joaquin"], lambda: weighted(small_world(5000))),
    "phylogeny hops": ("phylogeny.tree", {"weight": None}, lambda: deep_tree(50_000)),
    "phylogeny": ("phylogeny.tree", {}, lambda: weighted(deep_tree(50_000))),
    "grid": (None, {}, lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(70, 70))),
    "caterpillar": (None, {}, lambda: caterpillar(20_000)),
    "path": (None, {}, lambda: nx.path_graph(20_000)),
}
ON_GRAPHS, ON_TREES = ("power", "san-joaquin"), ("phylogeny hops", "phylogeny")
# Each scheme's options, and its unweighted and weighted graph.
SCHEMES: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "trivial": ({}, ON_GRAPHS),
    "dominating": ({}, ("power",)),
    "euler": ({}, ON_GRAPHS),
    "walk": ({}, ON_GRAPHS),
    "heavy-path": ({}, ON_GRAPHS),
    "bipartite": ({}, ("grid",)),
    "constant-time": ({}, ON_GRAPHS),
    "additive": ({"error": 1}, ON_GRAPHS),
    "tree": ({}, ON_TREES),
    "caterpillar": ({}, ("caterpillar",)),
    "path": ({}, ("path",)),
    "tree-stretch": ({"epsilon": 0.25}, ON_TREES),
    "tree-optimal": ({}, ON_TREES),
    "tree-bounded": ({"k": 4}, ON_TREES),
    "level-ancestor": ({}, ("phylogeny hops",)),
    "nca": ({}, ("phylogeny hops",)),
}


def sample(view: LabelView, count: int) -> list[int]:
    return random.Random(0).sample(range(len(view)), min(count, len(view)))


def longest(view: LabelView) -> int:
    short = view.bits(0) < SHORT_BITS
    return max(map(view.bits, sample(view, SHORT_SAMPLE if short else SAMPLE)))


def decode_microseconds(view: LabelView) -> float:
    """CPU time of one call from Python, averaged over 400 pairs, in the best of five rounds."""
    questions = {"nca": nca, "level-ancestor": lambda a, _: level_ancestor(a)}
    ask = questions.get(view.scheme, partial(distance, view.scheme))
    labels = [view[position] for position in sample(view, 40)]
    pairs = list(product(labels[:20], labels[20:]))
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for a, b in pairs:
            ask(a, b)
        rounds.append(time.process_time() - start)
    return min(rounds) / len(pairs) * 1e6


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_schemes(folder: Path | None, scratch: Path) -> None:
    @cache
    def store_of(graph: str) -> tuple[str, Any]:
        file, options, generate = GRAPHS[graph]
        path = scratch / f"{graph}.h5"
        if folder and file and (folder / file).exists():
            return graph, apspstore.build(folder / file, path, threads=1, **options)
        title = f"generated {graph}" if file else graph
        return title, apspstore.build(generate(), path, threads=1)

    lines = PAGE.read_text(encoding="utf-8").splitlines()
    head = next(index for index, line in enumerate(lines) if line.startswith("| scheme |"))
    print(*lines[head : head + 2], sep="\n")
    for line, (name, (options, titles)) in zip(lines[head + 2 :], SCHEMES.items(), strict=False):
        words = [cell.strip() for cell in line.split("|")[1 : 1 + WORDS]]
        if not words[0].startswith(f"`{name}`"):
            raise SystemExit(f"{PAGE} has {words[0]} where the row of {name} should be")
        measured = []
        for title, store in map(store_of, titles):
            view = store.labels(name, **options)
            measured.append((title, f"{longest(view):,}", f"{decode_microseconds(view):,.0f}"))
        print_row(*words, *("<br>".join(column) for column in zip(*measured, strict=True)))


def print_constant_time(scratch: Path) -> None:
    print_row("n", "bits", "ratio to n/2 log 3", "ratio of the bound", "µs", "`heavy-path` µs")
    print("|---:" * 6 + "|")
    for n in 1_000, 10_000, 100_000:
        with apspstore.build(ring_of_trees(n), scratch / f"{n}.h5", threads=1) as store:
            views = store.labels("constant-time"), store.labels("heavy-path")
            bits, ideal = longest(views[0]), n / 2 * math.log2(3)
            ratios = (f"{length / ideal:.2f}" for length in (bits, views[0].bound))
            times = (f"{decode_microseconds(view):,.0f}" for view in views)
            print_row(f"{n:,}", f"{bits:,}", *ratios, *times)


def main() -> None:
    folder = graphs.arguments(__doc__).parse_args().real
    with tempfile.TemporaryDirectory() as scratch:
        print_schemes(folder, Path(scratch))
        print()
        print_constant_time(Path(scratch))
    print(f"\n{machine()}")


if __name__ == "__main__":
    main()
