"""Formulas, recipes and the NetworkX backend, each beside what it replaces.

    python -m bench.compute formulas [--real FOLDER] [NAME ...]
    python -m bench.compute networkx [--real FOLDER] [NAME ...]
    python -m bench.compute recipes STORE

Passes over a store use all threads; set NUMBA_NUM_THREADS=1 for one. Memory is the peak of what
NumPy and Python allocate, and for the recipes also that of the process, with the mapped file.
Every timed answer is compared with its rival's. The recipes expect distances in metres.
"""

import multiprocessing
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from numpy.testing import assert_allclose

import apspstore
from apspstore.base.machine import available_memory
from apspstore.base.memory import show_bytes
from apspstore.base.threads import thread_count
from bench import graphs
from bench.graphs import Case
from bench.timing import best_times, machine, table

LOOKUPS = 100_000
BACKEND = ["diameter", "closeness_centrality", "harmonic_centrality", "wiener_index"]


def peak(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def formulas(case: Case, store: apspstore.Store) -> list[str]:
    rng, radius = np.random.default_rng(0), store.quantile(0.1)
    weights, pairs = rng.random(case.n), rng.integers(case.n, size=(LOOKUPS, 2)).tolist()

    def formula(d: Any) -> Any:
        return np.where(d <= radius, np.exp(-((3 * d / radius) ** 2)), 0) @ weights

    def look_up(array: Any) -> None:
        for u, v in pairs:
            array[u, v]

    def ratio(call: Callable[[Any], Any], ours: Any, theirs: Any) -> str:
        mine, rival = best_times(lambda: call(ours), lambda: call(theirs), rounds=3)
        return f"{mine / rival:.2f}"

    whole = store.astype(int if store.resolution >= 1 else "f4", unreachable=-1)
    figures = [case.name, f"{case.n:,}", ratio(look_up, whole, store)]
    if 4 * 8 * store.size > available_memory():  # the dense formula has temporaries
        return [*figures, "", "", "", ""]
    dense = np.asarray(store)
    for call, ours in [
        (formula, store.lazy),
        (partial(np.argmin, axis=1), store),
        (partial(np.argmax, axis=1), store),
    ]:
        assert_allclose(call(ours), call(dense), rtol=1e-10)
        figures.append(ratio(call, ours, dense))
    return [*figures, f"{(store.nbytes + peak(lambda: formula(store.lazy))) / dense.nbytes:.3f}"]


def backend(case: Case) -> Iterator[list[str]]:
    """On the largest component. Each call of the backend converts the graph and builds anew."""
    graph = nx.from_scipy_sparse_array(
        case.matrix, create_using=nx.DiGraph if case.directed else None
    )
    parts = nx.strongly_connected_components if case.directed else nx.connected_components
    graph = graph.subgraph(max(parts(graph), key=len)).copy()
    weight = "weight" if case.weighted else None
    nx.config.cache_converted_graphs = False
    for name in BACKEND:
        call = partial(
            getattr(nx, name), graph, **{"distance" if "central" in name else "weight": weight}
        )
        call(backend="apspstore")  # loads the kernels
        results, seconds = [], []
        for options in ({"backend": "apspstore"}, {}):
            started = time.perf_counter()
            found = call(**options)
            seconds.append(time.perf_counter() - started)
            results.append([found[node] for node in graph] if isinstance(found, dict) else found)
        assert_allclose(*results, rtol=1e-9)
        ours, theirs = seconds
        yield [case.name, name, f"{len(graph):,}", f"{ours:.2f}", f"{theirs / ours:.0f}"]


def catchment(store: apspstore.Store) -> str:
    rng = np.random.default_rng(0)
    people = rng.integers(1, 40, len(store))
    clinics = rng.choice(len(store), len(store) // 50, replace=False)
    doctors = rng.integers(1, 9, len(clinics))
    d = store.subset(slice(None), clinics).lazy
    decay = np.where(d <= 900, np.exp(-((d / 300) ** 2)), 0)
    access = decay @ (doctors / (people @ decay))
    assert_allclose(access @ people, doctors.sum())
    return f"{1000 * np.median(access):.1f} doctors for 1,000 people at the median"


def gravity(store: apspstore.Store) -> str:
    """Unlike the catchment of some clinics, this takes in every pair."""
    d = store.lazy
    reach = np.where(d <= 900, np.exp(-((d / 300) ** 2)), 0) @ np.ones(len(d))
    assert_allclose(reach[0], np.exp(-((store.within(0, 900)[0] / 300) ** 2)).sum())
    return f"{np.median(reach):.0f} nodes in reach at the median"


def clusters(store: apspstore.Store) -> str:
    from sklearn.cluster import DBSCAN

    near = store.to_sparse(radius=150)
    labels = DBSCAN(150, min_samples=20, metric="precomputed").fit_predict(near)
    return f"{labels.max() + 1:,} clusters from {near.nnz:,} pairs"


def run_recipe(recipe: Callable[[apspstore.Store], str], path: str) -> list[str]:
    import resource

    store, answers = apspstore.open(path), []
    recipe(store.subset(range(min(len(store), 2000))))  # loads the kernels and the libraries
    started = time.perf_counter()
    allocated = peak(lambda: answers.append(recipe(store)))
    seconds = time.perf_counter() - started
    process = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    process *= 1 if sys.platform == "darwin" else 1024
    sizes = map(show_bytes, (allocated, process, 8 * store.size))
    return [recipe.__name__, *answers, f"{seconds:.1f}", *sizes]


def main() -> None:
    part, rows = sys.argv.pop(1) if sys.argv[1:] else "", []
    if part == "formulas":
        header = ["graph", "nodes", "cast lookup ÷ lookup", "formula ÷ dense", "argmin ÷ dense"]
        header += ["argmax ÷ dense", "memory ÷ dense matrix"]
        rows.append(["target", "", "≤ 2", "≤ 1", "≤ 2", "≤ 2", "≤ 0.1"])
        for case in graphs.chosen(__doc__):
            with (
                tempfile.TemporaryDirectory() as folder,
                case.build(Path(folder) / "s.h5") as store,
            ):
                rows.append(formulas(case, store))
    elif part == "networkx":
        header = ["graph", "function", "nodes", "seconds", "NetworkX ÷ backend"]
        rows = [row for case in graphs.chosen(__doc__) for row in backend(case)]
    elif part == "recipes" and len(sys.argv) == 2:
        header = ["recipe", "answer", "seconds", "allocated", "process", "dense matrix"]
        for recipe in (catchment, gravity, clusters):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                rows.append(fresh.submit(run_recipe, recipe, sys.argv[1]).result())
    else:
        sys.exit(__doc__)
    text_columns = 1 if part == "formulas" else 2
    print(f"{machine()}; {thread_count()} threads\n\n{table(header, rows, text_columns)}")


if __name__ == "__main__":
    main()
