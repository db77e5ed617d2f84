"""`apspstore verify`, over `Store.verify`."""

from argparse import SUPPRESS, Namespace

import apspstore
from apspstore.cli import flags
from apspstore.cli.messages import escaped

HELP = """Check a store for damage, and compare it with its graph.

Every checksum is tested. Given the GRAPH, with the flags that it was built
with, sampled rows are also compared with a fresh search.

examples:
  apspstore verify roads.h5
  apspstore verify city.h5 city.graphml --weight length --rows 100
"""


def declare(parser: flags.Parser) -> None:
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("graph", metavar="GRAPH", nargs="?", help="the file it was built from")
    parser.add_argument(
        "--rows", type=int, default=SUPPRESS, metavar="N", help="how many to compare (default: 16)"
    )
    flags.add_reading(parser)


def run(arguments: Namespace) -> None:
    options = flags.given(arguments, "rows") | flags.reading_options(arguments)
    if options and arguments.graph is None:
        arguments.refuse("these flags are for a comparison, so give the GRAPH too")
    with apspstore.open(arguments.store, verify=False) as store:
        store.verify(arguments.graph, **options)
    agrees = f", and its sampled rows agree with {arguments.graph}" if arguments.graph else ""
    print(escaped(f"{arguments.store} is intact{agrees}"))
