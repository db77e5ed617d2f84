"""Nodes and edges with attributes, collected one at a time from GML, GraphML or GEXF."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.names import from_text, look_up
from apspstore.sources.reading import Reading
from apspstore.sources.weights import attribute_weights


@dataclass
class Records:
    reading: Reading
    ids: dict[str, None] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    attributes: list[dict[str, Any]] = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add_node(self, node: Any, line: int) -> None:
        if not isinstance(node, str) or not node:
            raise self.reading.error("a node needs one id", line)
        if node in self.ids:
            raise self.reading.error(f"two nodes have the id {shown(node)}", line)
        self.ids[node] = None

    def add_edge(self, tail: Any, head: Any, one_way: bool, line: int) -> None:
        """Its attributes go into `attributes[-1]`."""
        if not (tail and head and isinstance(tail, str) and isinstance(head, str)):
            raise self.reading.error("an edge needs one source and one target", line)
        self.ends += tail, head
        self.attributes.append({})
        self.one_way.append(one_way)
        self.lines.append(line)

    def set_attribute(self, name: str, value: Any) -> None:
        """Of the last edge. Two different values become a list, which is no weight."""
        earlier = self.attributes[-1].setdefault(name, value)
        if earlier != value and not isinstance(earlier, list):
            self.attributes[-1][name] = [earlier, value]

    def edges(self, defaults: dict[str, Any]) -> Edges:
        """The nodes are named by their ids."""
        undeclared = [node for node in dict.fromkeys(self.ends) if node not in self.ids]
        if undeclared:
            line = self.lines[self.ends.index(undeclared[0]) // 2]
            self.reading.warn(
                f"edges name {len(undeclared):,} nodes that are not declared, such as "
                f"{shown(undeclared[0])} on line {line}; they were added"
            )
        ids = [*self.ids, *undeclared]
        ends = look_up(ids, self.ends)
        filled = [defaults | given for given in self.attributes] if defaults else self.attributes
        return Edges(
            from_text(ids),
            ends[::2],
            ends[1::2],
            *attribute_weights(filled, self.reading),
            directed=np.array(self.one_way, dtype=bool),
            because="the file says so",
            line=self.lines.__getitem__,
        )
