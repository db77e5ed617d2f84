"""Node-link JSON, as NetworkX and D3 write it: `nodes`, and `links` or `edges`.

A link gives its ends by their ids or, where that cannot be, by their places in `nodes`.
"""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.graph import Names
from apspstore.sources.names import from_text, labels_or_ids, look_up, repeated
from apspstore.sources.objects.table import with_attributes
from apspstore.sources.reading import MAX_DEPTH, Reading, listed
from apspstore.sources.tables.titles import named_ends


def read(text: bytes, reading: Reading) -> Edges:
    graph = _parse(text, reading)
    keys = [key for key in ("links", "edges") if isinstance(graph, dict) and key in graph]
    if len(keys) != 1 or not all(isinstance(graph.get(key, []), list) for key in ("nodes", *keys)):
        raise reading.error(
            "this JSON is no node-link graph, with the lists `nodes` and `links` or `edges`"
        )
    nodes = [
        _flat(node if isinstance(node, dict) else {"id": node}) for node in graph.get("nodes", [])
    ]
    if not all(isinstance(link, dict) for link in graph[keys[0]]):
        raise reading.error(f"each of `{keys[0]}` must be an object with a source and a target")
    links = list(map(_flat, graph[keys[0]]))
    names, codes = _place(nodes, _take_ends(links, reading), reading)

    options = graph["options"] if isinstance(graph.get("options"), dict) else {}
    stated = {"directed": True, "undirected": False}.get(str(options.get("type")))
    directed = graph.get("directed", stated)
    if not isinstance(directed, bool | None):
        raise reading.error(f"`directed` must be true or false, not {shown(directed)}")
    because = "the file does not say" if directed is None else "the file says so"
    edges = Edges(names, codes[::2], codes[1::2], directed=directed, because=because)
    return with_attributes(edges, links, reading)


def _parse(text: bytes, reading: Reading) -> Any:
    bare = np.frombuffer(re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", text), dtype=np.uint8)
    brackets = bare[np.isin(bare, list(b"[]{}"))]
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise reading.error(f"lists nest deeper than the limit of {MAX_DEPTH}")
    try:
        return json.loads(text)
    except ValueError as cause:
        raise reading.error(
            f"the JSON is damaged or cut short: {getattr(cause, 'msg', cause)}",
            getattr(cause, "lineno", None),
        ) from None


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Some writers keep the attributes in an object of their own."""
    for key in ("attributes", "data", "properties", "metadata"):
        if isinstance(item.get(key), dict):
            item = item[key] | item
    return item


def _take_ends(links: list[dict[str, Any]], reading: Reading) -> list[Any]:
    """Each link's source and target in turn. What remains of it are its attributes."""
    keys = list(links[0]) if links else ["source", "target"]
    if not (found := named_ends(keys)):
        raise reading.error(f"a link needs a source and a target, and the first has {listed(keys)}")
    ends = [link.pop(keys[at], None) for link in links for at in found]
    if None in ends:
        raise reading.error(f"link {ends.index(None) // 2} (from 0) lacks its source or its target")
    # D3 replaces an end by its node.
    return [
        _name(end.get("id", end.get("index")) if isinstance(end, dict) else end, reading)
        for end in ends
    ]


def _name(value: Any, reading: Reading) -> Hashable:
    if isinstance(value, list):
        return tuple(_name(part, reading) for part in value)
    if not isinstance(value, str | int | float) or value != value:
        raise reading.error(f"{shown(value)} cannot name a node")
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _place(nodes: list[dict[str, Any]], ends: list[Any], reading: Reading) -> tuple[Names, Any]:
    key = next((key for key in ("id", "key", "name", "label") if nodes and key in nodes[0]), "")
    ids = [_name(node[key], reading) for node in nodes if key in node]
    known = set(ids)
    if nodes and all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        by_id = key in ("id", "key") and set(map(str, ids)).issuperset(map(str, ends))
        if not (by_id or (ids and known.issuperset(ends))):
            reading.note("links give their ends by their places among the nodes")
            places = np.arange(len(nodes))
            return labels_or_ids(_typed(ids), places, key, reading), np.array(ends, dtype=np.int64)
    if len(ids) < len(nodes):
        raise reading.error("a node needs an id")
    both = _typed([*ids, *ends])
    ids, ends = both[: len(ids)], both[len(ids) :]
    if twice := repeated(ids):
        raise reading.error(f"two nodes have the id {shown(twice[0])}")
    names = list(dict.fromkeys(both))
    if ids and len(names) > len(ids):
        reading.warn(
            f"links name nodes that are not declared: {listed(names[len(ids) :])}; they were added"
        )
    return names, look_up(names, ends)


def _typed(names: list[Any]) -> list[Hashable]:
    """As in any file, 7 and "7" are one node, and names are integers if all of them are."""
    kinds = set(map(type, names))
    return from_text(list(map(str, names))) if str in kinds and kinds <= {str, int} else names
