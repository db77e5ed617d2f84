"""`apspstore build`: the steps of `apspstore.build`, with a report between plan and work."""

import contextlib
from argparse import Namespace
from typing import Any

from apspstore.cli import _arguments
from apspstore.errors import ClusterError, InputError, MissingExtraError

HELP = """Compute all distances of a graph and write a store.

GRAPH is an edge list, CSV, TSV, SIF, Matrix Market, METIS, DIMACS, Pajek, GML,
GraphML, GEXF, Newick, Parquet or SciPy .npz file, and may be compressed with
gzip, bzip2 or xz. If a build is interrupted, the same command resumes it.

examples:
  apspstore build roads.csv roads.h5
  apspstore build city.graphml city.h5 --weight length --resolution 0.1
  apspstore build edges.txt edges.h5 --columns 1,2,3 --directed
  apspstore build huge.txt.gz --dry-run
  cut -f1,2 links.tsv | apspstore build - links.h5
"""


def declare(parser: _arguments.Parser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help="a file, or - for standard input")
    parser.add_argument("store", metavar="STORE", nargs="?", help="the .h5 file to write")
    parser.add_argument(
        "--dry-run", action="store_true", help="estimate size and time, and write nothing"
    )
    _arguments.add_overwrite(parser)
    _arguments.add_json(parser)
    _arguments.add_reading(parser)
    group = _arguments.add_building(parser)
    group.add_argument(
        "--keep-edges", action="store_true", help="also store the graph, for store.path in Python"
    )
    group.add_argument(
        "--scheduler", dest="client", metavar="ADDRESS", help="search on this Dask cluster"
    )


def run(arguments: Namespace) -> None:
    if arguments.store is None and not arguments.dry_run:
        arguments.refuse("give the STORE to write after the GRAPH")

    from apspstore import sources
    from apspstore.cli import _facts
    from apspstore.construct.estimate import estimate
    from apspstore.construct.plan import plan_graph
    from apspstore.construct.resources import Resources
    from apspstore.construct.run import run as carry_out
    from apspstore.container.paths import Output

    output = None
    if not arguments.dry_run:
        output = Output(arguments.store, arguments.overwrite, arguments.graph)
    with _connected(arguments.client) as client:
        resources = Resources(arguments.threads, arguments.memory, client)
        graph = sources.load(arguments.graph, **_arguments.reading_options(arguments))
        plan = plan_graph(
            graph, resources, arguments.resolution, arguments.additive, arguments.keep_edges
        )
        facts = _facts.of_graph(plan.description, graph.n)
        del graph  # the plan has all that the search needs
        if not arguments.json:
            _facts.print_facts(*_facts.graph_lines(facts, arguments.wording))
        if output is None:
            nbytes, seconds = estimate(plan, resources)
            facts |= {**_facts.of_size(nbytes, facts), "seconds": seconds}
            outcome = [*_facts.size_lines(facts, "about "), ("time", _show_time(seconds))]
        else:
            carry_out(plan, output, resources)
            facts = _facts.of_file(output.given)
            outcome = [*_facts.size_lines(facts), ("wrote", facts["path"])]
    if arguments.json:
        _facts.print_json(facts)
    else:
        _facts.print_facts(*outcome)


def _connected(address: str | None) -> Any:
    """A context that gives the Dask client, or None."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise MissingExtraError("--scheduler needs Dask: install apspstore[dask]") from None
    try:
        get_address_host_port(address)  # a client that fails on this takes a minute to close
    except ValueError:
        raise InputError(f"--scheduler takes tcp://HOST:PORT, not {address!r}") from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise ClusterError(f"cannot reach a Dask scheduler at {address!r}: {cause}") from None


def _show_time(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return "under 2 seconds"
