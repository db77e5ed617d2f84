import io
import sys
from typing import NamedTuple

import pytest

from apspstore.cli import main

ROADS = "from,to,length\nBern,Basel,2.5\nBasel,Genf,4.5\nBern,Genf,9\nChur,Davos,1\nBern,Bern,3\n"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Shell:
    """Runs commands in this process."""

    def __init__(self, capsys, monkeypatch):
        self._capsys, self._monkeypatch = capsys, monkeypatch

    def run(self, *words, stdin=""):
        data = stdin if isinstance(stdin, bytes) else stdin.encode()
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        self._capsys.readouterr()
        status = main(list(map(str, words)))
        out, err = self._capsys.readouterr()
        lines = [line for line in err.splitlines(keepends=True) if "compiling kernels" not in line]
        return Outcome(status, out, "".join(lines))

    def __call__(self, *words, **options):
        """The output of a command that must succeed without a warning."""
        outcome = self.run(*words, **options)
        assert (outcome.status, outcome.err) == (0, "")
        return outcome.out

    def error(self, *words, status=1, **options):
        """The one line of a command that must fail."""
        outcome = self.run(*words, **options)
        assert (outcome.status, outcome.out) == (status, "")
        assert outcome.err.startswith("apspstore: error: ")
        assert outcome.err.count("\n") == 1
        assert "unexpected" not in outcome.err
        return outcome.err


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """A shell in an empty folder, but for roads.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roads.csv").write_text(ROADS)
    return Shell(capsys, monkeypatch)


@pytest.fixture(scope="session")
def roads(build):
    return build(io.StringIO(ROADS)).filename
