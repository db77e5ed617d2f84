"""What a new installation spends on compiling, and what a process takes to start after that.

    python -m bench.startup [--against CHECKOUT] [--rounds N]

Each figure is a whole process, and the best of the rounds. A cold one has an empty folder for
compiled kernels. With `--against`, another checkout takes turns with this one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from bench.timing import best_times, machine, table

ROOT = Path(__file__).absolute().parent.parent
DATA = ROOT / "data"
COMMAND = ["-m", "apspstore"]
STEPS = {
    "build, unweighted": [*COMMAND, "build", str(DATA / "genes.tsv"), "a.h5", "--overwrite"],
    "build, weighted": [*COMMAND, "build", str(DATA / "towns.csv"), "a.h5", "--overwrite"],
    "import, open and one lookup": ["-c", "import apspstore; apspstore.open('a.h5')[0, 1]"],
    "`apspstore info`": [*COMMAND, "info", "a.h5"],
    "`apspstore --help`": [*COMMAND, "--help"],
}


class Installation:
    """A checkout, with a folder of its own for stores and kernels."""

    def __init__(self, checkout: Path, scratch: str) -> None:
        self._checkout, self._folder = checkout.absolute(), tempfile.mkdtemp(dir=scratch)
        self._cache = ""

    def cold(self, arguments: list[str]) -> None:
        self._cache = tempfile.mkdtemp(dir=self._folder)
        self.warm(arguments)

    def warm(self, arguments: list[str]) -> None:
        own = {"NUMBA_CACHE_DIR": self._cache, "PYTHONPATH": str(self._checkout)}
        command, environment = [sys.executable, *arguments], os.environ | own
        subprocess.run(command, cwd=self._folder, env=environment, check=True, capture_output=True)


def measure(installations: list[Installation], arguments: list[str], rounds: int) -> list[str]:
    cold = best_times(*(partial(each.cold, arguments) for each in installations), rounds=rounds)
    warm = best_times(*(partial(each.warm, arguments) for each in installations), rounds=3)
    ratios = [times[0] / other for times in (cold, warm) for other in times[1:]]
    return [f"{figure:.2f}" for figure in (cold[0], warm[0], *ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="another release's source")
    parser.add_argument("--rounds", type=int, default=1, metavar="N", help="of the cold runs")
    options = parser.parse_args()
    header = ["", "first time, s", "later, s"]
    header += ["first time ÷ other's", "later ÷ other's"] if options.against else []
    with tempfile.TemporaryDirectory() as scratch:
        installations = [Installation(each, scratch) for each in (ROOT, options.against) if each]
        rows = [[step, *measure(installations, STEPS[step], options.rounds)] for step in STEPS]
        warm_up = measure(installations[:1], [*COMMAND, "warm-up"], 1)
    rows.append(["`apspstore warm-up`", *warm_up, *[""] * (len(header) - 3)])
    print(f"{machine()}\n\n{table(header, rows)}")


if __name__ == "__main__":
    main()
