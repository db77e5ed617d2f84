"""Time `load` against `pandas.read_csv` on the same large edge lists.

    python -m bench.reading [--edges 5000000] [--repeats 3]

`load` does more than pandas: it also hashes the file, numbers the nodes, and sorts and merges the
edges. The target is to stay within three times pandas.
"""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from apspstore.sources import load
from bench.timing import best_times

TARGET = 3.0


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


def main() -> None:
    parser = argparse.ArgumentParser(description="Time load against pandas.read_csv.")
    parser.add_argument("--edges", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(f"| {options.edges:,} edges | MB | load, s | pandas, s | ratio | at most {TARGET:g} |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for name, table in tables(options.edges):
            table[:100].to_csv(path, index=False)
            load(path, directed=False)  # compiles the kernels, or loads them
            table.to_csv(path, index=False)
            ours, theirs = best_times(
                partial(load, path, directed=False),
                partial(pd.read_csv, path),
                rounds=options.repeats,
            )
            verdict = "met" if ours <= TARGET * theirs else "MISSED"
            print(
                f"| {name} | {path.stat().st_size / 1e6:.0f} | {ours:.2f} | {theirs:.2f} "
                f"| {ours / theirs:.1f} | {verdict} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
