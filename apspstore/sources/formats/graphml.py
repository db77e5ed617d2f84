"""GraphML. Nodes are named by their ids, and nested graphs are one graph."""

from apspstore.sources.edges import Edges
from apspstore.sources.formats.markup import XmlReader
from apspstore.sources.reading import Reading

_DEFAULTS = {"directed": True, "undirected": False}
_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}


def read(text: bytes, reading: Reading) -> Edges:
    reader = _Reader(reading)
    reader.parse(text)
    return reader.records.edges(reader.defaults)


class _Reader(XmlReader):
    root = "graphml"

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self.names: dict[str, str] = {}  # of the edge attributes, by key
        self.defaults: dict[str, str] = {}
        self.one_way: list[bool] = []  # for each open graph
        self.key = ""  # of the open <key> or <data>

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.path[-1]
        if tag == "data":
            self.key = attributes.get("key", "")
        elif tag == "key" and parent == "graphml":
            self.key = attributes.get("id", "")
            if attributes.get("for", "all") in ("edge", "all"):
                self.names[self.key] = attributes.get("attr.name", self.key)
            if attributes.get("for") == "node" and attributes.get("attr.name") in ("name", "label"):
                self.reading.note(
                    f"nodes are named by id, not by the attribute {attributes['attr.name']!r}"
                )
        elif tag == "graph":
            if parent == "edge":
                self.fail("a graph inside an edge has no meaning for distances")
            if "edgedefault" not in attributes and self.reading.directed is None:
                self.reading.warn(
                    "<graph> has no edgedefault, so edges go both ways; pass directed="
                )
            self.one_way.append(self.choice(attributes.get("edgedefault", "undirected"), _DEFAULTS))
        elif parent != "graph":
            return
        elif tag == "node":
            self.records.add_node(attributes.get("id"), self.line)
        elif tag == "edge":
            stated = attributes.get("directed")
            one_way = self.one_way[-1] if stated is None else self.choice(stated, _BOOLEANS)
            tail, head = attributes.get("source"), attributes.get("target")
            self.records.add_edge(tail, head, one_way, self.line)
        elif tag in ("hyperedge", "locator"):
            self.fail(f"a <{tag}> is not read; list plain nodes and edges")

    def end(self, tag: str, text: str) -> None:
        if tag == "data":
            if text and self.path[-2:] == ["graph", "edge"]:
                self.records.set_attribute(self.names.get(self.key, self.key), text)
        elif tag == "default" and self.path[-1] == "key" and self.key in self.names and text:
            self.defaults[self.names[self.key]] = text
        elif tag == "graph":
            self.one_way.pop()
