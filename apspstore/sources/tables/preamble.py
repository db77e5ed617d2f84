"""What the lines above an edge list claim about it, in the customs of SNAP and KONECT."""

import re
from dataclasses import dataclass

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading
from apspstore.sources.tables.columns import Roles
from apspstore.sources.tables.layout import Layout

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+([a-z]+)")
_OPINIONS = ("weighted", "multiweighted", "signed", "multisigned")
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,18})(?:\s+([0-9]{1,18})\s+([0-9]{1,18}))?\s*")
_DIRECTION = re.compile(
    r"(?i)[#%\s]*(un)?directed(?:\s*$|\s+(?:\w+\s+)?(?:multi)?(?:graph|network))"
)
_SNAP_COUNTS = re.compile(r"(?i)\bnodes:\s*([0-9]{1,18}),?\s+edges:\s*([0-9]{1,18})(?![0-9,])")


@dataclass
class Claims:
    directed: bool | None = None
    nodes: int | None = None
    edges: int | None = None
    konect: str | None = None  # its word for the weights
    bipartite: bool = False


def read_claims(layout: Layout, reading: Reading) -> Claims:
    claims = Claims()
    comments = layout.comments
    if comments and (kind := _KONECT.match(comments[0])):
        claims = Claims(kind[1] == "asym", konect=kind[2], bipartite=kind[1] == "bip")
        if len(comments) > 1 and (counts := _KONECT_COUNTS.fullmatch(comments[1])):
            claims.edges = int(counts[1])
            if counts[2]:
                claims.nodes = int(counts[2]) + claims.bipartite * int(counts[3])
        return claims
    for comment in comments:
        if claims.directed is None and (direction := _DIRECTION.match(comment)):
            claims.directed = not direction[1]
        if counts := _SNAP_COUNTS.search(comment):
            claims.nodes, claims.edges = int(counts[1]), int(counts[2])
    if layout.counts:
        if len(layout.counts) == 2 and layout.counts[1] != len(layout.body):
            raise reading.error(
                f"the first row has two columns and the rest three. It is no edge with a weight, "
                f"nor does it count the {len(layout.body):,} edges; for METIS pass format='metis'"
            )
        claims.nodes = layout.counts[0]
        reading.note("the first row is no edge: it counts the nodes")
    return claims


def konect_roles(claims: Claims, width: int, reading: Reading) -> Roles:
    """The columns are source, target, weight or multiplicity, and time."""
    if claims.konect == "dynamic":
        raise reading.error(
            "a dynamic KONECT network lists edges being added and removed; "
            "pass columns=(0, 1) to take every edge that ever existed"
        )
    if reading.weight not in (None, "auto", "weight"):
        raise reading.error(f"weight={reading.weight!r} names no column; pass columns=(0, 1, 2)")
    if width < 3 or reading.weight is None:
        return Roles(0, 1, None)
    if claims.konect in ("unweighted", "positive") and reading.weight == "auto":
        reading.note("the third column counts repeated edges, and is no weight")
        return Roles(0, 1, None)
    if claims.konect in _OPINIONS and reading.weight == "auto":
        reading.warn(
            "the third column was taken as the length, but KONECT keeps ratings or signs there; "
            "pass weight=None to count hops, or weight='weight' to confirm"
        )
    return Roles(0, 1, 2, "column 2 (from 0)")


def apply_claims(claims: Claims, edges: Edges, reading: Reading) -> None:
    if claims.directed is not None:
        edges.directed, edges.because = claims.directed, "its opening comment says so"
    if claims.bipartite and reading.bipartite is None:
        reading.bipartite = True
    # These are comments, which outlive edits, so a disagreement is a warning. Some lists give each
    # undirected edge in both directions and count it once.
    rows, nodes = len(edges.tails), len(edges.names)
    if reading.bipartite:
        nodes = len(np.unique(edges.tails)) + len(np.unique(edges.heads))
    if claims.edges is not None and claims.edges != rows:
        low, high = np.minimum(edges.tails, edges.heads), np.maximum(edges.tails, edges.heads)
        if reading.bipartite:
            low, high = edges.tails, edges.heads
        if claims.edges != len(np.unique(low.astype(np.int64) << 32 | high)):
            reading.warn(
                f"its header declares {claims.edges:,} edges but it lists {rows:,}; "
                "it may be cut short or damaged"
            )
            return
    if claims.nodes is not None and claims.nodes != nodes:
        reading.warn(
            f"its header declares {claims.nodes:,} nodes but its edges name {nodes:,}; "
            "nodes without edges can be given in nodelist="
        )
