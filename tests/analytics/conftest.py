from typing import Any, NamedTuple

import pytest

from tests.graphs import FAMILIES, dense, grid, weighted

CASES = {
    **{name: FAMILIES[name] for name in ["patchwork", "zero weights", "uphill", "sparse arcs"]},
    "several tiles": lambda: weighted(grid(36, 36), range(1, 9)),
    "past 2**32": FAMILIES["past 2**32"],
}


class Case(NamedTuple):
    graph: Any
    store: Any
    dense: Any


@pytest.fixture(scope="session", params=CASES)
def case(request, build):
    graph = CASES[request.param]()
    return Case(graph, build(graph, keep_edges=True), dense(graph))
