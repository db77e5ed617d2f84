"""`apspstore warm-up`: compile every kernel, by doing everything once on small graphs."""

from argparse import Namespace
from pathlib import Path

from apspstore.cli import flags
from apspstore.errors import FileError

HELP = """Compile everything now, so that no later command waits.

Run it while making an image, or once on each kind of processor in a cluster.
The kernels are kept beside the package, or in NUMBA_CACHE_DIR if that is set,
and are used from there even if the folder is then read-only.

examples:
  apspstore warm-up
  NUMBA_CACHE_DIR=/shared/kernels apspstore warm-up
"""


def declare(parser: flags.Parser) -> None:
    pass


def run(arguments: Namespace) -> None:
    from apspstore.base.kernel_cache import writable_folder
    from apspstore.cli.rehearsal import rehearse

    package = Path(__file__).absolute().parents[1]
    folder = writable_folder(package)
    if folder is None:
        raise FileError("no folder can keep the kernels; set NUMBA_CACHE_DIR to a writable one")
    for step in rehearse():
        print(f"ready: {step}", flush=True)
    print(f"the kernels are under {folder.parent}")
