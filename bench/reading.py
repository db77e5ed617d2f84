"""Time `load` against `pandas.read_csv` on the same large edge lists.

    python -m bench.reading [--edges 5000000] [--repeats 3] [--against CHECKOUT]

`load` does more than pandas: it also hashes the file, numbers the nodes, and sorts and merges the
edges. The target is to stay within three times pandas. With `--against`, this checkout and another
also take turns, each time in a new process.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from apspstore.sources import load
from bench.timing import best_times, machine, table

TARGET = 3.0
ALONE = """
import timeit
from apspstore.sources import load
print(min(timeit.repeat(lambda: load("edges.csv", directed=False), number=1, repeat=3)))
"""


def tables(edges: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Random edges in no order, ten for each node: the worst case for caches and for sorting."""
    rng = np.random.default_rng(0)
    nodes = max(edges // 10, 2)
    ends = rng.integers(nodes, size=(2, edges))

    def frame(names: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"source": names[ends[0]], "target": names[ends[1]]})

    numbered = frame(np.arange(nodes))
    yield "integer ids", numbered
    yield "scattered integer ids", frame(rng.integers(10**10, size=nodes))
    yield "weights with 3 decimals", numbered.assign(weight=rng.uniform(0, 1000, edges).round(3))
    yield "weights with 17 digits", numbered.assign(weight=rng.random(edges))
    yield "text names", frame(np.array([f"user_{i:x}" for i in range(nodes)], dtype=object))


def against(other: Path, folder: str, rounds: int) -> float:
    """This checkout's time over the other's."""

    def seconds(checkout: Path) -> float:
        environment = os.environ | {"PYTHONPATH": str(checkout.absolute())}
        command = [sys.executable, "-c", ALONE]
        return float(subprocess.check_output(command, cwd=folder, env=environment))

    turns = [(seconds(Path(__file__).parents[1]), seconds(other)) for _ in range(rounds)]
    ours, theirs = np.min(turns, axis=0)
    return ours / theirs


def main() -> None:
    parser = argparse.ArgumentParser(description="Time load against pandas.read_csv.")
    parser.add_argument("--edges", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    header = [f"{options.edges:,} edges", "MB", "load, s", "pandas, s", "ratio"]
    header += [f"at most {TARGET:g}", *["÷ other's"] * bool(options.against)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for name, edges in tables(options.edges):
            edges[:100].to_csv(path, index=False)
            load(path, directed=False)  # compiles the kernels, or loads them
            edges.to_csv(path, index=False)
            ours, theirs = best_times(
                partial(load, path, directed=False),
                partial(pd.read_csv, path),
                rounds=options.repeats,
            )
            rows.append([name, f"{path.stat().st_size / 1e6:.0f}", f"{ours:.2f}", f"{theirs:.2f}"])
            rows[-1] += [f"{ours / theirs:.1f}", "met" if ours <= TARGET * theirs else "MISSED"]
            if options.against:
                rows[-1].append(f"{against(options.against, folder, options.repeats):.2f}")
    print(f"{machine()}\n\n{table(header, rows)}")


if __name__ == "__main__":
    main()
