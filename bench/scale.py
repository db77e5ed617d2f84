"""Generated road networks of growing size: file, build time, peak memory and lookups.

    python -m bench.scale [--memory 2G] [NODES ...]

Each build runs in a process of its own, whose peak resident memory includes Python and Numba.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import apspstore
from apspstore import sources
from apspstore.base.memory import show_bytes
from apspstore.construct.plan.plan import plan_graph
from apspstore.construct.resources import Resources
from apspstore.construct.run.estimate import estimate
from bench import graphs
from bench.timing import best_times, machine, table

BATCH, CHECKED_ROWS = 2_000_000, 50


def build(edges: np.ndarray, path: Path, memory: str) -> tuple[float, int]:
    """Seconds, and the peak of this process in bytes. Linux only."""
    apspstore.build(graphs.roads(300), path)  # loads the kernels
    started = time.perf_counter()
    apspstore.build(edges, path, memory=memory, overwrite=True)
    seconds = time.perf_counter() - started
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return seconds, 1024 * int(peak[0])


def measure(n: int, path: Path, memory: str) -> list[str]:
    edges = graphs.roads(n)
    resources = Resources(memory=memory)
    guess = estimate(plan_graph(sources.load(edges), resources, None, 0, False), resources)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        seconds, peak = process.submit(build, edges, path, memory).result()

    case, rng = graphs.from_source("roads", edges), np.random.default_rng(0)
    with apspstore.open(path) as store:
        rows = rng.integers(n, size=CHECKED_ROWS)
        expected = case.rows(rows)
        assert_array_equal(store[rows], expected)
        us, vs = rng.integers(n, size=(2, BATCH))
        assert_array_equal(store[rows[us % len(rows)], vs], expected[us % len(rows), vs])
        [batch] = best_times(lambda: store[us, vs])
    path.unlink()
    return [
        f"{n:,}",
        show_bytes(8 * n * n),
        show_bytes(store.nbytes),
        f"{8 * store.nbytes / case.pairs:.3f}",
        f"{seconds:.2f}",
        show_bytes(peak),
        f"{batch / BATCH * 1e9:.0f}",
        f"{guess.nbytes / store.nbytes:.2f}",
        f"{guess.seconds / seconds:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", default="2G")
    parser.add_argument("nodes", nargs="*", type=int, default=[3_000, 30_000, 300_000])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(n, Path(folder) / "roads.h5", arguments.memory) for n in arguments.nodes]
    header = ["nodes", "as float64", "store", "bits a pair", "build, s", "peak memory"]
    header += ["batch, ns", "dry run ÷ size", "dry run ÷ time"]
    print(f"{machine()}\n\n{table(header, rows, 0)}")


if __name__ == "__main__":
    main()
