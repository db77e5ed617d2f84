"""What a new installation spends on compiling, and what a process takes to start after that.

    python -m bench.startup

Each figure is a whole process. A cold one has an empty folder for compiled kernels.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.timing import machine, table

DATA = Path(__file__).parent.parent / "data"
COMMAND = ["-m", "apspstore"]
STEPS = {
    "build, unweighted": [*COMMAND, "build", str(DATA / "genes.tsv"), "a.h5", "--overwrite"],
    "build, weighted": [*COMMAND, "build", str(DATA / "towns.csv"), "a.h5", "--overwrite"],
    "import, open and one lookup": ["-c", "import apspstore; apspstore.open('a.h5')[0, 1]"],
    "`apspstore info`": [*COMMAND, "info", "a.h5"],
    "`apspstore --help`": [*COMMAND, "--help"],
}


def seconds(arguments: list[str], folder: str, cache: str) -> float:
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    started = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for step, arguments in STEPS.items():
            cache = tempfile.mkdtemp(dir=folder)
            cold, *warm = (seconds(arguments, folder, cache) for _ in range(4))
            rows.append([step, f"{cold:.2f}", f"{min(warm):.2f}"])
    print(f"{machine()}\n\n{table(['', 'first time, s', 'later, s'], rows)}")


if __name__ == "__main__":
    main()
