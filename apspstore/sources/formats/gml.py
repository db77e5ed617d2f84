"""GML: nested lists `key [ ... ]` of `key value` pairs. A graph is undirected unless it says not.

As in NetworkX, nodes are named by their labels. NetworkX's parser is not used, since it refuses
repeated edges and text outside ASCII, both common in published files.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.formats.records import Records
from apspstore.sources.names import from_text, labels_or_ids, unescaped
from apspstore.sources.reading import MAX_DEPTH, Reading

_GAP = r"(?:\s++|#.*+)*+"
_ITEM = re.compile(rf'{_GAP}(?:(\w++){_GAP}(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\])|(\S+)|\Z)')


class _List(NamedTuple):
    line: int
    pairs: list[tuple[str, Any]]  # a value is text or a `_List`

    def all(self, key: str) -> Iterator[Any]:
        return (value for name, value in self.pairs if name == key)

    def one(self, key: str) -> str | None:
        values = [value for name, value in self.pairs if name == key]
        return values[0] if len(values) == 1 and isinstance(values[0], str) else None


def read(text: bytes, reading: Reading) -> Edges:
    graphs = list(_parse(text.decode(), reading).all("graph"))
    if len(graphs) != 1 or not isinstance(graph := graphs[0], _List):
        raise reading.error(f"expected one list `graph [ ... ]`, and found {len(graphs)}")
    directions = list(graph.all("directed"))
    if not all(value in ("0", "1") and value == directions[0] for value in directions):
        raise reading.error("`directed` must be either 0 or 1", graph.line)

    records, labels = Records(reading), []
    for key, item in graph.pairs:
        if key in ("node", "edge") and not isinstance(item, _List):
            raise reading.error(f"`{key}` is followed by {shown(item)}, not by a list", graph.line)
        if key == "node":
            records.add_node(item.one("id"), item.line)
            labels.append(item.one("label") or item.one("name"))
        elif key == "edge":
            one_way = item.one("directed") == "1" or "1" in directions
            records.add_edge(item.one("source"), item.one("target"), one_way, item.line)
            for name, value in item.pairs:
                if name not in ("source", "target", "directed") and isinstance(value, str):
                    records.set_attribute(name, value)
    edges = records.edges({})
    if not directions and not np.any(records.one_way):
        edges.because = "that is the default of GML"
    given = from_text([label for label in labels if label])
    edges.names = labels_or_ids(given, edges.names, "label", reading)
    return edges


def _parse(text: str, reading: Reading) -> _List:
    stack = [_List(1, [])]
    line, counted = 1, 0
    for item in _ITEM.finditer(text):
        key, opening, string, bare, closing, junk = item.groups()
        if bare is not None:
            stack[-1].pairs.append((key, bare))
        elif string is not None:
            stack[-1].pairs.append((key, unescaped(string)))
        elif opening:
            line, counted = line + text.count("\n", counted, item.start(1)), item.start(1)
            if len(stack) > MAX_DEPTH:
                raise reading.error(f"lists nest deeper than the limit of {MAX_DEPTH}", line)
            stack.append(_List(line, []))
            stack[-2].pairs.append((key, stack[-1]))
        elif closing and len(stack) > 1:
            stack.pop()
        elif closing or junk:
            raise reading.error(
                f"found {shown(closing or junk)}, but expected a key and its value",
                text.count("\n", 0, item.end()) + 1,
            )
    if len(stack) > 1:
        raise reading.error(
            "the list that opens here is never closed; it may be cut short", stack[-1].line
        )
    return stack[0]
