import functools

import pytest

from tests.graphs import FAMILIES, dense


@pytest.fixture(scope="session")
def family(build):
    """The store of one of FAMILIES and its dense matrix. Tests share them: do not close one."""

    @functools.cache
    def built(name):
        graph = FAMILIES[name]()
        return build(graph), dense(graph)

    return built
