"""`apspstore labels`: list the schemes that fit a store, or export the labels of one."""

from argparse import SUPPRESS, Namespace
from typing import Any

import apspstore
from apspstore.cli import flags, printing
from apspstore.cli.messages import one_line
from apspstore.errors import InputError

HELP = """List the label schemes that fit a store, or export one.

A label is a short bit string for one node, and two labels alone give the
distance. An export has a line for each node: its name, a tab, and its label in
hexadecimal. In Python, apspstore.labels.distance decodes them.

examples:
  apspstore labels genes.h5
  apspstore labels genes.h5 heavy-path labels.tsv
  apspstore labels genes.h5 additive --error 2 --json
"""
_SAMPLE = 16  # labels of each scheme, whose lengths are measured
_OPTIONS = ("error", "epsilon", "k", "D", "root")


def declare(parser: flags.Parser) -> None:
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("scheme", metavar="SCHEME", nargs="?", help="the scheme to export")
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="where to (default: standard output)"
    )
    flags.add_overwrite(parser)
    flags.add_json(parser)
    group = parser.add_argument_group("options of schemes", argument_default=SUPPRESS)
    for flag, metavar, meaning in [
        ("--error", "R", "additive: an answer may be up to R too long"),
        ("--epsilon", "E", "tree-stretch: an answer may be 1+E times too long"),
        ("-k", "K", "tree-bounded: exact up to K; additive: keep one level in K+1"),
        ("-D", "D", "additive: drop D digit values"),
    ]:
        group.add_argument(flag, type=flags.number, metavar=metavar, help=meaning)
    group.add_argument("--root", metavar="NAME", help="level-ancestor, nca: the tree's root")


def run(arguments: Namespace) -> None:
    options = flags.given(arguments, *_OPTIONS)
    if options and arguments.scheme is None:
        arguments.refuse("these flags are for one scheme, so give the SCHEME too")
    with apspstore.open(arguments.store) as store:
        if arguments.scheme is None:
            _list(store, arguments)
        else:
            _export(store, options, arguments)


def _list(store: Any, arguments: Namespace) -> None:
    from apspstore.cli.report import print_json
    from apspstore.labels.view import survey

    schemes = list(map(_measure, survey(store._oracle())))
    if arguments.json:
        print_json(schemes)
        return
    rows, misfits = [("scheme", "bits", "bound")], dict[str, list[str]]()
    for scheme in schemes:
        if scheme["reason"]:
            misfits.setdefault(scheme["reason"], []).append(scheme["scheme"])
        else:
            keywords = (f"{key}={value}" for key, value in scheme["options"].items())
            name = arguments.wording(" ".join([scheme["scheme"], *keywords]))
            rows.append((name, f"{scheme['bits']:,}", f"{scheme['bound']:,}"))
    printing.print_lines(printing.aligned(rows, "<>>"))
    print(f"\nbits: the longest of up to {_SAMPLE} sampled labels; bound: no label is longer")
    for reason, names in misfits.items():
        print(one_line(f"not {', '.join(names)}: {reason}"))


def _measure(fit: Any) -> dict[str, Any]:
    facts = {"scheme": fit.name, "options": fit.options, "bits": None, "bound": None}
    if fit.view is None:
        return facts | {"reason": fit.reason}
    n = len(fit.view)
    sample = {step * (n - 1) // (_SAMPLE - 1) for step in range(_SAMPLE if n else 0)}
    try:
        bits = max(map(fit.view.bits, sample), default=0)
        return facts | {"bits": bits, "bound": fit.view.bound, "reason": None}
    except InputError as refusal:  # a converted matrix may prove to be no metric
        return facts | {"reason": str(refusal)}


def _export(store: Any, options: dict[str, Any], arguments: Namespace) -> None:
    from apspstore.cli.names import TypedNames
    from apspstore.container.paths import Output

    output = None
    if arguments.file not in (None, "-"):
        output = Output(arguments.file, arguments.overwrite, arguments.store)
    names = TypedNames(store)
    if "root" in options:
        options["root"] = names.position(options["root"])
    labels = (label.hex() for label in store.labels(arguments.scheme, **options))
    kind = printing.JsonTable if arguments.json else printing.Table
    table = kind("node", "label", is_printed=output is None)
    lines = table.lines(
        (table.name(node, text), table.name(label, label))
        for node, text, label in zip(store.nodes.tolist(), names.texts, labels, strict=True)
    )
    if output is None:
        printing.print_lines(lines)
        return
    with output.writing() as file:
        file.writelines(
            block.encode(errors="backslashreplace") for block in printing.in_blocks(lines)
        )
