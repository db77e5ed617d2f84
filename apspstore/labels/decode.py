"""Answers from labels alone, with no store."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, cast

from apspstore.base.grid import TICK_LIMIT
from apspstore.errors import InputError, InputTypeError
from apspstore.labels.bits import damaged
from apspstore.labels.frame import same_component, unwrap, wrap
from apspstore.labels.registry import SCHEMES, find_scheme
from apspstore.labels.scheme import CommonAncestorScheme, LevelAncestorScheme, whole_number

# An approximate answer can be a few times the longest distance.
ANSWER_LIMIT = 2**10 * TICK_LIMIT


def distance(scheme: str, a: bytes, b: bytes) -> float:
    """The distance from the node labelled `a` to the node labelled `b`, or `inf` if no path.

    Both labels must come from one store, with this `scheme` and the same options. A truncated
    label, or one of another scheme, raises `InputError`.
    """
    kind = find_scheme(scheme)
    (frame, body), (other_frame, other_body) = unwrap(kind, a), unwrap(kind, b)
    if not same_component(frame, other_frame):
        return math.inf
    ticks = kind.decode(body, other_body)
    if not 0 <= ticks < ANSWER_LIMIT and ticks != math.inf:
        raise damaged("its fields give no distance")
    return float(frame.grid.length(ticks))


def nca(a: bytes, b: bytes) -> bytes | None:
    """The label of the nearest common ancestor, from two labels of the scheme "nca".

    None if the nodes are in different trees.
    """
    kind = cast(type[CommonAncestorScheme], SCHEMES["nca"])
    (frame, body), (other_frame, other_body) = unwrap(kind, a), unwrap(kind, b)
    if not same_component(frame, other_frame):
        return None
    return wrap(kind, frame, kind.common_ancestor(body, other_body)).to_bytes()


def level_ancestor(label: bytes, steps: int = 1) -> bytes | None:
    """The label `steps` edges nearer the root, from a label of the scheme "level-ancestor".

    None if the root is fewer edges away.
    """
    kind = cast(type[LevelAncestorScheme], SCHEMES["level-ancestor"])
    frame, body = unwrap(kind, label)
    ancestor = kind.ancestor(body, whole_number("steps", steps, 0))
    return None if ancestor is None else wrap(kind, frame, ancestor).to_bytes()


def next_hop(
    scheme: str,
    target: bytes,
    neighbours: Mapping[Any, bytes] | Iterable[bytes],
    weights: Mapping[Any, float] | Iterable[float] | None = None,
) -> Hashable | None:
    """The neighbour that is next on a shortest path to `target`, or None if none reaches it.

    `neighbours` maps any keys to labels, and the answer is a key; or it lists labels, and the
    answer is an index. A weighted graph needs the `weights` of the edges to them, given the same
    way. Of equally good neighbours, the one nearest to the target wins, and then the first.

    This is the routing of Günther's "Distance Labelings". Hops reach the target if the scheme is
    exact and no edge has weight zero.
    """
    labels = _keyed("neighbours", neighbours)
    costs = dict.fromkeys(labels, 1) if weights is None else _keyed("weights", weights)
    if costs.keys() != labels.keys():
        raise InputError("weights must have one entry for each neighbour, under the same key")
    unwrap(find_scheme(scheme), target)
    best, hop = (math.inf, 0.0), None
    for key, label in labels.items():
        cost = costs[key]
        if not isinstance(cost, Real) or not float(cost) >= 0:
            raise InputError(f"the weight to neighbour {key!r} must be 0 or more, not {cost!r}")
        rest = distance(scheme, label, target)
        if (float(cost) + rest, rest) < best:
            best, hop = (float(cost) + rest, rest), key
    return hop


def _keyed(name: str, items: Mapping[Any, Any] | Iterable[Any]) -> dict[Any, Any]:
    if isinstance(items, bytes | str) or not isinstance(items, Iterable):
        raise InputTypeError(f"{name} must be a mapping or a list, not {type(items).__name__}")
    return dict(items if isinstance(items, Mapping) else enumerate(items))
