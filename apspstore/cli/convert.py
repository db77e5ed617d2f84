"""`apspstore convert`, over `apspstore.from_matrix`."""

from argparse import Namespace

import apspstore
from apspstore.cli import flags

HELP = """Make a store from a matrix of distances.

MATRIX is a .npy or HDF5 file with a square matrix, or with the condensed vector
of SciPy's pdist. It is read in pieces, so it may be larger than memory.

examples:
  apspstore convert distances.npy distances.h5
  apspstore convert results.h5 times.h5 --dataset seconds --names stops.txt
"""


def declare(parser: flags.Parser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help="a .npy or HDF5 file")
    parser.add_argument("store", metavar="STORE", help="the .h5 file to write")
    flags.add_overwrite(parser)
    flags.add_json(parser)
    group = parser.add_argument_group("reading the matrix")
    group.add_argument("--dataset", metavar="NAME", help="which one, if an HDF5 file has several")
    group.add_argument("--names", metavar="FILE", help="the name of each row, one a line")
    flags.add_encoding(group)
    flags.add_building(parser)


def run(arguments: Namespace) -> None:
    from apspstore.cli import report
    from apspstore.sources import read_names

    options = flags.given(
        arguments, "dataset", "resolution", "additive", "threads", "memory", "overwrite"
    )
    if arguments.names is not None:
        options["names"] = read_names(arguments.names, arguments.encoding)
    apspstore.from_matrix(arguments.matrix, arguments.store, **options).close()
    facts = report.of_file(arguments.store)
    if arguments.json:
        report.print_json(facts)
    else:
        lines = [*report.graph_lines(facts, arguments.wording), *report.size_lines(facts)]
        report.print_facts(*lines, ("wrote", facts["path"]))
