import functools

import pytest

from tests.graphs import FAMILIES, dense
from tests.store.support import tiles_of


@pytest.fixture(scope="session")
def family(build):
    """The store of one of FAMILIES and its dense matrix. Tests share them: do not close one."""

    @functools.cache
    def built(name):
        graph = FAMILIES[name]()
        return build(graph), dense(graph)

    return built


@pytest.fixture
def small_tiles():
    with tiles_of(90, 70):
        yield
