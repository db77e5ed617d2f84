import pytest

from apspstore.labels._view import open_view
from tests.labels.oracle import DenseOracle


class StandIn:
    def __init__(self, graph, additive=0):
        self.oracle = DenseOracle(graph, approximate=additive > 0)

    def labels(self, name, **options):
        return open_view(self.oracle, name, **options)


@pytest.fixture(scope="session")
def build():
    return StandIn
