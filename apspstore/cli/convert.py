"""`apspstore convert`, over `apspstore.from_matrix`."""

from argparse import Namespace

import apspstore
from apspstore.cli import flags

HELP = """Make a store from a matrix of distances.

MATRIX is a .npy or HDF5 file with a square matrix, or with the condensed vector
of SciPy's pdist; or a CSV, TSV, Excel or PHYLIP file with a square matrix or
one triangle. It is read in pieces, so it may be larger than memory.

examples:
  apspstore convert distances.npy distances.h5
  apspstore convert primates.dist primates.h5
  apspstore convert results.h5 times.h5 --dataset seconds --names stops.txt
"""


def declare(parser: flags.Parser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help="a .npy, HDF5 or text file")
    parser.add_argument("store", metavar="STORE", help="the .h5 file to write")
    flags.add_overwrite(parser)
    flags.add_json(parser)
    group = parser.add_argument_group("reading the matrix")
    group.add_argument("--dataset", metavar="NAME", help="which one, if an HDF5 file has several")
    group.add_argument("--names", metavar="FILE", help="the name of each row, one a line")
    half = group.add_mutually_exclusive_group()
    half.add_argument(
        "--triangle", action="store_true", default=None, help="one half stands for both"
    )
    half.add_argument(
        "--no-triangle", dest="triangle", action="store_false", help="a half of zeros is meant"
    )
    flags.add_encoding(group)
    flags.add_building(parser)


def run(arguments: Namespace) -> None:
    from apspstore.cli import report
    from apspstore.sources import read_names

    options = flags.given(
        arguments, "dataset", "resolution", "additive", "threads", "memory", "overwrite"
    )
    options |= flags.given(arguments, "triangle", "encoding")
    if arguments.names is not None:
        options["names"] = read_names(arguments.names, arguments.encoding)
    apspstore.from_matrix(arguments.matrix, arguments.store, **options).close()
    facts = report.of_file(arguments.store)
    if arguments.json:
        report.print_json(facts)
    else:
        lines = [*report.graph_lines(facts, arguments.wording), *report.size_lines(facts)]
        report.print_facts(*lines, ("wrote", facts["path"]))
