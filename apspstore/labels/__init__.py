"""Distance labels: a short bit string for each node, two of which give their distance.

view = store.labels("heavy-path")
a, b = view[3], view[7]
apspstore.labels.distance("heavy-path", a, b)    # needs no store

view.save("labels.h5")
apspstore.labels.load("labels.h5")[us, vs]       # nor does this
"""

from apspstore.labels.decode import distance, level_ancestor, nca, next_hop
from apspstore.labels.table import LabelTable, load
from apspstore.labels.view import LabelView

__all__ = ["LabelTable", "LabelView", "distance", "level_ancestor", "load", "nca", "next_hop"]
