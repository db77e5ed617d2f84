"""The answers that LDBC Graphalytics publishes, and SciPy's on real graphs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bench.graphs import real

NO_PATH = float(2**63 - 1)  # in the answers of a breadth-first search


@pytest.mark.parametrize(("question", "weight"), [("BFS", None), ("SSSP", "auto")])
@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_graphalytics(build, shared, kind, question, weight):
    stem = shared / "answers" / f"example-{kind}"
    nodes, answers = np.loadtxt(f"{stem}-{question}", unpack=True)
    nodes, answers = nodes.astype(int), np.where(answers == NO_PATH, np.inf, answers)
    store = build(
        f"{stem}.e",
        directed=kind == "directed",
        weight=weight,
        nodelist=np.loadtxt(f"{stem}.v", int),
    )
    (source,) = nodes[answers == 0]
    # The published sums carry the noise of floats, and the store has the decimals themselves.
    assert_array_equal(store.loc[source, nodes], answers.round(12))
    assert store.max_error == 0


@pytest.mark.parametrize(
    ("name", "most_bits"),
    [
        ("bremen", 0.5),
        ("wiki-vote", 0.5),
        ("wikispeedia", 1.7),
        ("rome99", 2.6),
        ("san-joaquin", 2.3),
    ],
)
def test_real_graphs_are_exact_and_small(build, shared, name, most_bits):
    case = real(name, shared / "graphs")
    store = build(case.matrix)
    rows = np.random.default_rng(0).choice(case.n, 20)
    assert_allclose(store[rows], case.rows(rows), rtol=1e-13)
    assert store.max_error == 0
    assert 8 * store.nbytes / case.pairs <= most_bits
