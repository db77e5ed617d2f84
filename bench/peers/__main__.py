"""Measure apspstore and its peers, check their answers, and write the tables and the chart.

The page shows every graph in the results file, so a run may cover only some of them.
"""

import argparse
import contextlib
import tempfile
from importlib import metadata
from pathlib import Path

from apspstore.base.machine import available_memory
from apspstore.base.memory import parse_bytes
from bench import graphs
from bench.graphs import Case
from bench.peers import page, results
from bench.peers.contest import Arena, Contestant, timed
from bench.peers.referee import Outcome, Rules, judge
from bench.peers.results import Result
from bench.peers.roster import CONTESTANTS
from bench.timing import machine

REAL = graphs.REAL | {name: (file, {}) for name, file in graphs.CITIES.items()}
REAL["phylogeny"] = "phylogeny.tree", {}
BY_NAME = [*graphs.GENERATED, "surface"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench.peers", description=__doc__)
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"a graph file, one that needs no file ({', '.join(BY_NAME)}) or a real one "
        f"({', '.join(REAL)}); by default all real ones with --real, else all generated ones",
    )
    add("--real", type=Path, metavar="FOLDER", help="holds the real graphs")
    add("--only", default="", metavar="TEXT", help="run the contestants with this in their name")
    add("--redraw", action="store_true", help="measure nothing; write the page from the results")
    add(
        "--results",
        type=Path,
        default=Path(tempfile.gettempdir()) / "apspstore-peers.json",
        metavar="FILE",
        help="keeps the figures between runs (%(default)s)",
    )
    add(
        "--page",
        type=Path,
        default=Path(__file__).parents[2] / "docs" / "peers.md",
        metavar="FILE",
        help="gets the tables, and the chart beside it (docs/peers.md)",
    )
    add("--pairs", type=int, default=1_000_000, help="in a batch (%(default)s)")
    add("--seconds", type=float, default=15, help="to build an oracle's index (%(default)s)")
    add(
        "--memory",
        type=parse_bytes,
        default=int(0.8 * available_memory()),
        help="for each contestant, as in 8G (four fifths of what is free)",
    )
    return parser


def _file(name: str, folder: Path | None) -> Path:
    return folder / REAL[name][0] if folder and name in REAL else Path(name)


def _case(name: str, folder: Path | None) -> Case:
    if name in BY_NAME:
        return graphs.named(name, folder)
    options = REAL[name][1] if name in REAL else {}
    return graphs.from_source(Path(name).name, _file(name, folder), **options)


def _conditions(rules: Rules) -> str:
    versions = []
    for package in dict.fromkeys(each.package for each in CONTESTANTS):
        if package not in ("numpy", "scipy"):  # which `machine` names
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions.append(f"{package} {metadata.version(package)}")
    return f"Measured on {machine()}, {', '.join(versions)}. A batch has {rules.pairs:,} pairs."


def _contest(case: Case, contestants: list[Contestant], rules: Rules) -> dict[str, Outcome]:
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        arena = Arena(case, Path(folder))
        for contestant in contestants:
            outcome, seconds = timed(judge, contestant, arena, rules)
            remark = f"{outcome.verdict or 'right'} {outcome.reason}".strip()
            print(f"{case.name:<20}{contestant.name:<22}{seconds:5.1f} s  {remark}", flush=True)
            outcomes[contestant.name] = outcome
    return outcomes


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    folder, rules = arguments.real, Rules(arguments.pairs, arguments.seconds, arguments.memory)
    names = [] if arguments.redraw else arguments.names or [*(REAL if folder else graphs.GENERATED)]
    for name in names:
        if name not in BY_NAME and not _file(name, folder).is_file():
            parser.error(f"there is no file {_file(name, folder)}; real graphs need --real FOLDER")
    contestants = [each for each in CONTESTANTS if arguments.only.lower() in each.name.lower()]
    if not contestants:
        parser.error(f"no contestant has {arguments.only!r} in its name")

    kept = results.load(arguments.results)
    for name in names:
        case = _case(name, folder)
        earlier = kept[case.name].outcomes if case.name in kept else {}
        outcomes = earlier | _contest(case, contestants, rules)
        kind = ("directed" if case.directed else "undirected") + ", weighted" * case.weighted
        kept[case.name] = Result(case.n, case.pairs, kind, _conditions(rules), outcomes)
        results.save(kept, arguments.results)
    if not kept:
        parser.error(f"{arguments.results} has no results to draw")
    page.write(kept, arguments.page)
    print(f"Wrote {arguments.page} from {arguments.results}")


if __name__ == "__main__":
    main()
