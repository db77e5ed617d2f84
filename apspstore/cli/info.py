"""`apspstore info`. It reads the file without the kernels, and so loads no Numba."""

from argparse import Namespace

from apspstore.cli import flags, printing

HELP = """Show what a store holds, where it came from, and its size.

The distances themselves are not read; `apspstore verify` checks those.

examples:
  apspstore info roads.h5
  apspstore info roads.h5 --json
"""


def declare(parser: flags.Parser) -> None:
    parser.add_argument("store", metavar="STORE")
    flags.add_json(parser)


def run(arguments: Namespace) -> None:
    from apspstore.cli import report

    facts = report.of_file(arguments.store)
    if arguments.json:
        report.print_json(facts)
    else:
        report.print_facts(*report.graph_lines(facts, arguments.wording), *report.size_lines(facts))
        printing.print_lines(["", *printing.aligned(report.part_rows(facts), "<><")])
