"""Compare `from_matrix` with a build from the graph, and time it and `export`.

    python -m bench.matrix [--real FOLDER]

FOLDER holds the real graphs. Without it, only generated ones are measured. The target is a store
of at most twice the size on `power`.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import apspstore
from bench import graphs
from bench.timing import machine, table

REAL = ("power", "lastfm", "rome99", "wiki-vote")
GENERATED = {"mesh": graphs.mesh, "roads": graphs.roads}
NODES = 4000  # of a generated graph
HEADER = ("graph", "nodes", "dense, MB", "built, kB", "converted, kB", "ratio")


def nanoseconds_a_cell(n: int, work: Callable[[], Any]) -> str:
    """CPU time, in the better of two runs, since the first may compile."""
    times = []
    for _ in range(2):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return f"{min(times) / n**2 * 1e9:.0f}"


def measure(case: graphs.Case, folder: Path) -> list[Any]:
    dense, path = folder / "dense.npy", folder / "converted.h5"
    built = case.build(folder / "built.h5")
    options = {"overwrite": True, "progress": False}
    export = nanoseconds_a_cell(case.n, lambda: apspstore.export(built, dense, **options))
    convert = nanoseconds_a_cell(case.n, lambda: apspstore.from_matrix(dense, path, **options))
    converted = apspstore.open(path)
    rows = np.random.default_rng(0).choice(case.n, 50)
    np.testing.assert_array_equal(converted[rows], case.rows(rows))
    sizes = (dense.stat().st_size / 1e6, built.nbytes / 1e3, converted.nbytes / 1e3)
    counts = (f"{count:,.0f}" for count in (case.n, *sizes))
    return [case.name, *counts, f"{converted.nbytes / built.nbytes:.2f}", convert, export]


def main() -> None:
    folder = graphs.arguments(__doc__).parse_args().real
    cases = [graphs.real(name, folder) for name in REAL if folder]
    cases += [graphs.from_source(name, make(NODES)) for name, make in GENERATED.items()]
    with tempfile.TemporaryDirectory() as scratch:
        rows = [measure(case, Path(scratch)) for case in cases]
    print(table([*HEADER, "convert, ns a cell", "export, ns a cell"], rows))
    print(f"\n{machine()}")


if __name__ == "__main__":
    main()
