"""The schemes for any graph. Their labels have Θ(n) bits or more.

Throughout, n counts the nodes of a component and W is the heaviest edge of its shortest-path tree
(`spanning.py`), in ticks. That is at most the heaviest edge of the graph, the W of the papers.
"""

from apspstore.labels.graphs.additive import Additive
from apspstore.labels.graphs.constant_time import ConstantTime
from apspstore.labels.graphs.dominating import Dominating
from apspstore.labels.graphs.euler import Euler
from apspstore.labels.graphs.heavy_path import Bipartite, HeavyPath
from apspstore.labels.graphs.rounded import AdditiveConstantTime, BipartiteConstantTime
from apspstore.labels.graphs.trivial import Trivial
from apspstore.labels.graphs.walk import Walk
from apspstore.labels.scheme import Scheme

SCHEMES: tuple[type[Scheme], ...] = (
    Trivial,
    Dominating,
    Euler,
    Walk,
    HeavyPath,
    Bipartite,
    ConstantTime,
    Additive,
    BipartiteConstantTime,
    AdditiveConstantTime,
)
