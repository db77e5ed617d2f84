"""`apspstore info`. It reads the file without the kernels, and so loads no Numba."""

from argparse import Namespace

from apspstore.cli import _arguments, _tables

HELP = """Show what a store holds, where it came from, and its size.

The distances themselves are not read; `apspstore verify` checks those.

examples:
  apspstore info roads.h5
  apspstore info roads.h5 --json
"""


def declare(parser: _arguments.Parser) -> None:
    parser.add_argument("store", metavar="STORE")
    _arguments.add_json(parser)


def run(arguments: Namespace) -> None:
    from apspstore.cli import _facts

    facts = _facts.of_file(arguments.store)
    if arguments.json:
        _facts.print_json(facts)
    else:
        _facts.print_facts(*_facts.graph_lines(facts, arguments.wording), *_facts.size_lines(facts))
        _tables.print_lines(["", *_tables.aligned(_facts.part_rows(facts), "<><")])
