"""Roads and meshes, whose strips nest: size, build, batches and whole-matrix questions.

    python -m bench.nested --real FOLDER [--against CHECKOUT] [NAME ...]

Each side runs in a process of its own. `--against` adds another checkout, such as release 1.0.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from scipy import sparse

from bench import graphs, side
from bench.timing import geometric_mean, machine, table

NAMES = ["4elt", "wing", "san-joaquin", "bremen", "surface", *graphs.CITIES]
ASKED = "moscow"


def measure(case: graphs.Case, checkout: Path, folder: Path) -> dict[str, Any]:
    sparse.save_npz(folder / "graph.npz", case.matrix, compressed=False)
    questions = side.QUESTIONS if case.name == ASKED else ()
    command = [sys.executable, "-P", side.__file__, "graph.npz", "store.h5", *questions]
    environment = {**os.environ, "PYTHONPATH": str(checkout.absolute())}
    printed = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return json.loads(printed)


def pair(sides: list[dict[str, Any]], text: Any) -> str:
    ours, *theirs = map(text, sides)
    return "".join([ours, *(f" ({each})" for each in theirs)])


def main() -> None:
    parser = graphs.arguments(__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("names", nargs="*", default=NAMES)
    given = parser.parse_args()
    checkouts = [Path(__file__).parents[1], *([given.against] if given.against else [])]
    rows, asked, ratios = [], [], []
    for name in given.names:
        case = graphs.named(name, given.real)
        with tempfile.TemporaryDirectory() as folder:
            sides = [measure(case, checkout, Path(folder)) for checkout in checkouts]
        columns = [
            lambda each: f"{each['nbytes'] / 1e6:,.1f}",
            lambda each: f"{each['build']:.2f}",
            lambda each: f"{each['batch'] * 1e9:.0f}",
            lambda each: f"{each['batch'] / each['dense']:.2f}",
        ]
        rows.append([name, f"{case.n:,}", *(pair(sides, text) for text in columns)])
        print(*rows[-1], file=sys.stderr)
        ratios += [sides[0]["batch"] / sides[0]["dense"]] if name in graphs.CITIES else []
        asked = [each["questions"] for each in sides] if name == ASKED else asked
    if ratios:
        rows.append(["geometric mean of the cities", *[""] * 4, f"{geometric_mean(ratios):.2f}"])
    header = ["graph", "nodes", "MB", "build, s", "batch, ns", "× dense"]
    print(f"{machine()}\n\n{table(header, rows)}")
    times = [
        [label, *(f"{x:.2f}" if x else f"over {side.PATIENCE}" for x in each)]
        for label, each in zip(["this", "against"], asked, strict=False)
    ]
    if times:
        print(f"\n{table([f'{ASKED}, s', *(f'`{name}`' for name in side.QUESTIONS)], times)}")


if __name__ == "__main__":
    main()
