"""Distance labels: a short bit string for each node, two of which give their distance.

view = store.labels("heavy-path")
a, b = view[3], view[7]
apspstore.labels.distance("heavy-path", a, b)    # needs no store
"""

from apspstore.labels.decode import distance, level_ancestor, nca, next_hop
from apspstore.labels.view import LabelView

__all__ = ["LabelView", "distance", "level_ancestor", "nca", "next_hop"]
