"""The schemes for trees and forests: one module each, over shared pieces named with an underscore.

The lengths given in these modules are of bodies. The frame adds 15 to 25 bits to each, and more
for a decimal grid or a forest of many trees.
"""

from apspstore.labels._scheme import Scheme
from apspstore.labels._trees.bounded import Bounded
from apspstore.labels._trees.caterpillar import Caterpillar
from apspstore.labels._trees.level_ancestor import LevelAncestor
from apspstore.labels._trees.nca import CommonAncestor
from apspstore.labels._trees.optimal import Optimal
from apspstore.labels._trees.path import Path
from apspstore.labels._trees.stretch import Stretch
from apspstore.labels._trees.tree import Tree

SCHEMES: tuple[type[Scheme], ...] = (
    Tree,
    Caterpillar,
    Path,
    Stretch,
    Optimal,
    Bounded,
    LevelAncestor,
    CommonAncestor,
)
