"""The schemes for trees and forests: one module each, over shared pieces named with an underscore.

The lengths given in these modules are of bodies. The frame adds 15 to 25 bits to each, and more
for a decimal grid or a forest of many trees.
"""

from apspstore.labels.scheme import Scheme
from apspstore.labels.trees.bounded import Bounded
from apspstore.labels.trees.caterpillar import Caterpillar
from apspstore.labels.trees.level_ancestor import LevelAncestor
from apspstore.labels.trees.nca import CommonAncestor
from apspstore.labels.trees.optimal import Optimal
from apspstore.labels.trees.path import Path
from apspstore.labels.trees.stretch import Stretch
from apspstore.labels.trees.tree import Tree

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
