"""`apspstore export`, over `apspstore.export`."""

from argparse import Namespace

import apspstore
from apspstore.cli import flags

HELP = """Write the dense matrix of a store to a .npy or HDF5 file.

It is written in pieces, so it may be larger than memory. A distance that the
type cannot hold is an error.

examples:
  apspstore export roads.h5 roads.npy
  apspstore export genes.h5 dense.h5 --dtype uint8 --unreachable 255
  apspstore export genes.h5 pdist.npy --condensed
"""


def declare(parser: flags.Parser) -> None:
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("matrix", metavar="MATRIX", help="the .npy or .h5 file to write")
    parser.add_argument(
        "--condensed", action="store_true", help="only the upper triangle, as SciPy's pdist has it"
    )
    parser.add_argument(
        "--dtype", default="float64", metavar="TYPE", help="a NumPy type (default: float64)"
    )
    parser.add_argument(
        "--unreachable", type=flags.number, metavar="VALUE", help="write this in place of inf"
    )
    flags.add_overwrite(parser)


def run(arguments: Namespace) -> None:
    with apspstore.open(arguments.store) as store:
        is_plain = arguments.dtype == "float64" and arguments.unreachable is None
        view = (
            store if is_plain else store.astype(arguments.dtype, unreachable=arguments.unreachable)
        )
        options = flags.given(arguments, "condensed", "overwrite")
        apspstore.export(view, arguments.matrix, **options)
