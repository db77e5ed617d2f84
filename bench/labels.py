"""Measure every label scheme, and print the tables of `docs/labels.md`.

    python -m bench.labels [--real FOLDER] [--only schemes|growth|break-even|files]

FOLDER holds the real graphs that `GRAPHS` names. A missing one is replaced by a generated one.
"""

import math
import random
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from itertools import count, product
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import apspstore
from apspstore.base.memory import show_bytes
from apspstore.labels import LabelView, distance, level_ancestor, load, nca
from apspstore.labels.trees.optimal import arrays_bound
from apspstore.labels.trees.tree import climbs_bound
from bench import graphs
from bench.graphs import REAL
from bench.timing import best_times, machine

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
    "bipartite-constant-time": ({}, ("grid",)),
    "additive-constant-time": ({"error": 1}, ON_GRAPHS),
    "tree": ({}, ON_TREES),
    "caterpillar": ({}, ("caterpillar",)),
    "path": ({}, ("path",)),
    "tree-stretch": ({"epsilon": 0.25}, ON_TREES),
    "tree-optimal": ({}, ON_TREES),
    "tree-bounded": ({"k": 4}, ON_TREES),
    "level-ancestor": ({}, ("phylogeny hops",)),
    "nca": ({}, ("phylogeny hops",)),
}
# The label files that are timed, on so many random pairs.
FILES = [
    *product(["tree"], ON_TREES),
    *product(["constant-time", "heavy-path"], ON_GRAPHS),
    ("additive-constant-time", "power"),
]
PAIRS = 1_000_000


def sample(view: LabelView, most: int) -> list[int]:
    return random.Random(0).sample(range(len(view)), min(most, len(view)))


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


@cache
def titled_store(folder: Path | None, scratch: Path, graph: str) -> tuple[str, Any]:
    file, options, generate = GRAPHS[graph]
    path = scratch / f"{graph}.h5"
    if folder and file and (folder / file).exists():
        return graph, apspstore.build(folder / file, path, threads=1, **options)
    title = f"generated {graph}" if file else graph
    return title, apspstore.build(generate(), path, threads=1)


def print_schemes(folder: Path | None, scratch: Path) -> None:
    store_of = partial(titled_store, folder, scratch)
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


def print_growth(folder: Path | None, scratch: Path) -> None:
    """The longest label over the leading term, and the time, of the constant-time schemes."""
    print_row("n", "`constant-time`", "µs", "`additive-constant-time`", "µs", "`heavy-path` µs")
    print("|---:" * 6 + "|")
    for n in 1_000, 10_000, 100_000:
        with apspstore.build(ring_of_trees(n), scratch / f"{n}.h5", threads=1) as store:
            cells = []
            exact, rounded = (
                store.labels("constant-time"),
                store.labels("additive-constant-time", error=1),
            )
            for view, radix in (exact, 3), (rounded, 2):
                ratio = longest(view) / (n / 2 * math.log2(radix))
                cells += [f"{ratio:.2f}", f"{decode_microseconds(view):,.0f}"]
            print_row(f"{n:,}", *cells, f"{decode_microseconds(store.labels('heavy-path')):,.0f}")


def print_break_even(folder: Path | None, scratch: Path) -> None:
    """The least n at which `tree-optimal` guarantees fewer bits than `tree`."""

    def wins(n: int, weight: int) -> bool:
        return arrays_bound(n, weight, n * weight) < climbs_bound(n, weight)

    widths = 0, 20, 40, 48, 52
    sizes = [next(bits for bits in count(2) if wins(2**bits, 2**width)) for width in widths]
    print_row("log W", *widths)
    print("|---" + "|---:" * len(widths) + "|")
    print_row("log n", *sizes)


def print_files(folder: Path | None, scratch: Path) -> None:
    print_row("scheme", "graph", "file", "save, s", "load, s", "one pair, µs", "batch, ns", "ratio")
    print("|---" * 2 + "|---:" * 6 + "|")
    for name, graph in FILES:
        title, store = titled_store(folder, scratch, graph)
        figures = time_file(store, name, scratch / "labels.h5")
        print_row(f"`{name}`", title, *figures)


def time_file(store: Any, name: str, path: Path) -> list[str]:
    with apspstore.build(nx.path_graph(1000), path.with_name("warm.h5"), overwrite=True) as small:
        small.labels(name, **SCHEMES[name][0]).save(path, overwrite=True, progress=False)
    load(path)[:2]  # every kernel is now compiled
    view = store.labels(name, **SCHEMES[name][0])
    (saving,) = best_times(lambda: view.save(path, overwrite=True, progress=False), rounds=1)
    (loading,) = best_times(lambda: load(path), rounds=2)
    table = load(path)
    us, vs = np.random.default_rng(0).integers(len(store), size=(2, PAIRS))
    excess = table[us, vs] - store[us, vs]
    if not 0 <= excess.min() <= excess.max() <= view.options.get("error", 0) * 1.001:
        raise SystemExit(f"{name} labels disagree with the store")
    few = list(zip(us[:1000].tolist(), vs[:1000].tolist(), strict=True))
    one, batch, own = best_times(
        lambda: [table[pair] for pair in few], lambda: table[us, vs], lambda: store[us, vs]
    )
    return [
        show_bytes(path.stat().st_size),
        *(f"{seconds:.2f}" for seconds in (saving, loading)),
        f"{one / len(few) * 1e6:.1f}",
        f"{batch / PAIRS * 1e9:,.0f}",
        f"{batch / own:.1f}",
    ]


def main() -> None:
    tables = {
        "schemes": print_schemes,
        "growth": print_growth,
        "break-even": print_break_even,
        "files": print_files,
    }
    parser = graphs.arguments(__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in [arguments.only] if arguments.only else tables:
            tables[name](arguments.real, Path(scratch))
            print()
    print(machine())


if __name__ == "__main__":
    main()
