"""Ways to change a store behind the package's back, and to run code where it may crash."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

from tests.container import plain_reader

ROOT = Path(__file__).parents[2]


def datasets(path):
    with h5py.File(path) as file:
        return [*plain_reader.table_names(file), "data"]


def span(path, name):
    """The bytes of the file that a dataset's content takes."""
    with h5py.File(path) as file:
        start = file[name].id.get_offset()
        return range(start, start + file[name].nbytes)


def flip(path, bit):
    with path.open("r+b") as file:
        file.seek(bit // 8)
        byte = file.read(1)[0]
        file.seek(bit // 8)
        file.write(bytes([byte ^ 1 << bit % 8]))


def replace(file, name, **options):
    """Put another dataset in the place of one, with the same attributes."""
    attributes = dict(file[name].attrs)
    del file[name]
    file.create_dataset(name, **options).attrs.update(attributes)


def forge(path, changes=None, **attributes):
    """Change datasets, each by a function of its content, and make the SHA-256 checksums fit."""
    with h5py.File(path, "r+") as file:
        for name, change in (changes or {}).items():
            replace(file, name, data=change(file[name][...]))
        file.attrs.update(attributes)
        for name, checksum in plain_reader.checksums(file).items():
            file[name].attrs["sha256"] = np.bytes_(checksum)


def start_python(code, *arguments, env=None, **options):
    """A fresh interpreter that can import `tests`, and that shows where it crashes."""
    command = [sys.executable, "-X", "faulthandler", "-c", code, *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, env=environment, text=True, **pipes, **options)


def finish(process, status=0):
    """What it printed, and its messages. A crash or a hang is a failure."""
    try:
        output, messages = process.communicate(timeout=900)
    finally:
        process.kill()
    assert process.returncode == status, f"{output[-500:]}\n{messages}"
    return output, messages


def isolated(function, *arguments):
    """Call a function of a test module in a process of its own. Arguments arrive as text."""
    code = f"import sys, {function.__module__} as tests; tests.{function.__name__}(*sys.argv[1:])"
    return finish(start_python(code, *arguments))[0]
