"""The tables, and their place on the page."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from bench.peers import chart
from bench.peers.contest import Contestant
from bench.peers.referee import Outcome
from bench.peers.results import Result, Results
from bench.peers.roster import BUILDERS, CONTESTANTS, ORACLES, STORAGE
from bench.timing import table

START, END = "<!-- peers: start -->", "<!-- peers: end -->"
_NOT_RUN = Outcome("not run")

Figure = Callable[[Result, Outcome], float | None]


def write(results: Results, page: Path) -> None:
    """Replace what is between the markers, or append both, and draw the chart beside the page."""
    before, _, rest = (page.read_text("utf-8") if page.exists() else "").partition(START)
    _, end, after = rest.partition(END)
    if rest and not end:
        raise SystemExit(f"{page} has {START} but no {END}")
    picture = page.with_suffix(".svg")
    picture.write_text(chart.draw(results), "utf-8")
    body = "\n\n".join(_sections(results, picture.name))
    page.write_text(f"{before}{START}\n\n{body}\n\n{END}{after or chr(10)}", "utf-8")


def _sections(results: Results, picture: str) -> list[str]:
    holders = STORAGE + ORACLES
    return [
        f"![{chart.TITLE}]({picture})",
        *dict.fromkeys(result.conditions for result in results.values()),
        "The best of each row is bold. ≈ marks an estimate from a sample.",
        "### Size, in bits a pair",
        _figures(results, holders, Result.bits_a_pair),
        "### Lookups in a batch, in ns a pair",
        _figures(results, holders, lambda _, each: each.batch_seconds and each.batch_seconds * 1e9),
        "### Lookups one at a time from Python, in ns",
        _figures(results, holders, lambda _, each: each.loop_seconds and each.loop_seconds * 1e9),
        "### Building, in seconds",
        _figures(results, BUILDERS + ORACLES, lambda _, each: each.build_seconds),
        "### Graphs, and the settings chosen",
        _settings(results),
        "### Gaps and inexact answers",
        _remarks(results),
    ]


def number(value: float) -> str:
    """Three significant digits, with no exponent."""
    exponent = int(f"{value:.2e}".partition("e")[2])
    return f"{round(value, 2 - exponent):,.{max(0, 2 - exponent)}f}"


def _figures(results: Results, contestants: list[Contestant], figure: Figure) -> str:
    def cells(result: Result) -> Iterable[str]:
        outcomes = [result.outcomes.get(each.name, _NOT_RUN) for each in contestants]
        values = [figure(result, outcome) for outcome in outcomes]
        best = min((value for value in values if value is not None), default=None)
        for outcome, value in zip(outcomes, values, strict=True):
            if value is None:
                yield outcome.verdict
            else:
                text = "≈" * outcome.sampled + number(value)
                yield f"**{text}**" if value == best else text

    rows = [[graph, *cells(result)] for graph, result in results.items()]
    return table(["graph", *(each.name for each in contestants)], rows)


def _settings(results: Results) -> str:
    def chosen(result: Result, name: str) -> str:
        return result.outcomes.get(name, _NOT_RUN).settings

    names = [
        each.name
        for each in CONTESTANTS
        if any(chosen(result, each.name) for result in results.values())
    ]
    header = ["graph", "nodes", "kind", *names]
    rows = [
        [graph, f"{result.n:,}", result.kind, *(chosen(result, name) for name in names)]
        for graph, result in results.items()
    ]
    return table(header, rows, len(header))


def _remarks(results: Results) -> str:
    graphs = defaultdict(list)
    for contestant in CONTESTANTS:
        for graph, result in results.items():
            outcome = result.outcomes.get(contestant.name, _NOT_RUN)
            if outcome.reason:
                remark = ": ".join(filter(None, [outcome.verdict, outcome.reason]))
                graphs[contestant.name, " ".join(remark.replace("|", "/").split())].append(graph)
    rows = [[*key, ", ".join(names)] for key, names in graphs.items()]
    return table(["contestant", "remark", "graphs"], rows, 3)
