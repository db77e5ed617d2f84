"""The benchmark against peers, on tiny graphs. No figure of time is asserted."""

import ctypes
import dataclasses
import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

if sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "mallinfo2"):
    pytest.skip("the benchmark needs Linux with glibc 2.33 or later", allow_module_level=True)

from bench import graphs
from bench.peers import arrays, compressed, page, results, tiles
from bench.peers.contest import Arena, Contestant, indexed
from bench.peers.referee import Rules, judge
from bench.peers.roster import CONTESTANTS

RULES = Rules(pairs=2000, seconds=120, memory=2**40)


@pytest.fixture(scope="module")
def arena(tmp_path_factory):
    """Directed, with pairs that have no path, and more than one square wide."""
    graph = nx.gnm_random_graph(600, 1200, seed=1, directed=True)
    return Arena(graphs.from_source("random", graph), tmp_path_factory.mktemp("arena"))


def run(folder, *arguments):
    options = ["--results", folder / "results.json", "--page", folder / "page.md"]
    command = [sys.executable, "-m", "bench.peers", *options, *arguments]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True, timeout=600)
    return results.load(folder / "results.json")


def test_one_command_checks_every_peer_and_writes_the_page(tmp_path):
    (tmp_path / "tiny.txt").write_text("0 1\n1 2\n2 3\n2 4\n2 5\n5 6\n6 7\n")
    (tmp_path / "page.md").write_text(f"above\n{page.START}\nstale\n{page.END}\nbelow\n")
    kept = run(tmp_path, tmp_path / "tiny.txt", "--pairs", "64", "--seconds", "120")

    verdicts = {name: each.verdict for name, each in kept["tiny.txt"].outcomes.items()}
    assert verdicts == {
        each.name: "" if importlib.util.find_spec(each.package) else "not installed"
        for each in CONTESTANTS
    }
    text = (tmp_path / "page.md").read_text("utf-8")
    assert text.startswith(f"above\n{page.START}") and text.endswith(f"{page.END}\nbelow\n")
    assert "stale" not in text and all(name in text for name in verdicts)
    assert ElementTree.parse(tmp_path / "page.svg").findall("{*}use")

    page.write(kept, tmp_path / "page.md")
    assert (tmp_path / "page.md").read_text("utf-8") == text


def one_too_long(arena):
    matrix = arena.store[:]
    matrix[:, 7] += 1
    return indexed(matrix)


def transposed(arena):
    return indexed(arena.store[:].T)


def wrong_only_in_a_loop(arena):
    return dataclasses.replace(arrays.store(arena), loop=lambda us, vs: [0] * len(us))


@pytest.mark.parametrize(
    ("enter", "verdict", "reason"),
    [
        (arrays.dense_narrowest, "", ""),
        (one_too_long, "wrong", "SciPy"),
        (transposed, "wrong", "SciPy"),
        (wrong_only_in_a_loop, "wrong", "the store"),
        (lambda arena: np.empty(2**50, np.uint8), "memory limit", "needs more"),
        (lambda arena: 1 / 0, "failed", "ZeroDivisionError"),
        (lambda arena: os._exit(3), "failed", "status 3"),
    ],
)
def test_verdicts(arena, enter, verdict, reason):
    outcome = judge(Contestant("test", enter), arena, RULES)
    assert outcome.verdict == verdict and reason in outcome.reason
    assert (outcome.batch_seconds is None) == bool(verdict)


def test_floats_may_be_off_by_the_bound_that_the_store_states_and_no_more(tmp_path):
    edges = graphs.mesh(300)
    lengths = np.random.default_rng(0).uniform(1, 2, len(edges))
    arena = Arena(graphs.from_source("floats", np.column_stack([edges, lengths])), tmp_path)
    outcome = judge(Contestant("store", arrays.store), arena, RULES)
    assert not outcome.verdict and outcome.reason.startswith("rounds; off by up to")
    beyond = Contestant("beyond", lambda arena: indexed(arena.store[:] + 3 * arena.store.max_error))
    assert judge(beyond, arena, RULES).verdict == "wrong"


def test_a_contestant_that_never_ends_is_stopped(arena):
    stuck = Contestant("stuck", lambda arena: signal.pause())
    assert judge(stuck, arena, RULES._replace(seconds=0.01)).verdict == "time limit"


def test_a_missing_package_is_reported(arena):
    absent = Contestant("absent", arrays.store, "bench.absent")
    assert judge(absent, arena, RULES).verdict == "not installed"


def test_a_sample_of_tiles_answers_rightly_and_estimates_the_whole(arena, monkeypatch):
    def enter(arena):
        return tiles.enter(arena, compressed._pack_hdf5, ["no filter"], [(512, 64)], [1])

    whole = judge(Contestant("whole", enter), arena, RULES)
    monkeypatch.setattr(tiles, "_KEPT", 2)
    sample = judge(Contestant("sample", enter), arena, RULES)
    assert (whole.verdict, whole.sampled, sample.verdict, sample.sampled) == ("", False, "", True)
    assert sample.nbytes == pytest.approx(whole.nbytes)
