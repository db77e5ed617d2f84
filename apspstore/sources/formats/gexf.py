"""GEXF, Gephi's format. Nodes are named by their ids, and an edge's weight is 1 unless given."""

from apspstore.sources.edges import Edges
from apspstore.sources.formats.markup import XmlReader
from apspstore.sources.reading import Reading

_TYPES = {"directed": True, "undirected": False, "mutual": False}


def read(text: bytes, reading: Reading) -> Edges:
    reader = _Reader(reading)
    reader.parse(text)
    for listed, (declared, line) in reader.counts.items():
        found = len(reader.records.ids if listed == "nodes" else reader.records.lines)
        reading.check_count(listed, declared, found, line)
    if reading.weight == "weight" or any("weight" in edge for edge in reader.records.attributes):
        reader.defaults.setdefault("weight", "1")
    return reader.records.edges(reader.defaults)


class _Reader(XmlReader):
    root = "gexf"

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self.titles: dict[str, str] = {}  # of the edge attributes, by id
        self.defaults: dict[str, str] = {}
        self.counts: dict[str, tuple[int, int]] = {}  # declared, with their line
        self.edge_type: str | None = None  # of edges that state none
        self.about_edges = False  # the open <attributes>
        self.title = ""  # of the open <attribute>

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.path[-1]
        if tag == "node" and parent in ("nodes", "node"):
            self.records.add_node(attributes.get("id"), self.line)
            if parent == "node" or len(self.path) > 3:
                self.counts.pop("nodes", None)  # it counts only the top of a hierarchy
        elif tag == "edge":
            self._add_edge(attributes)
        elif tag == "attvalue" and self.path[-2:] == ["edge", "attvalues"]:
            key = attributes.get("for", attributes.get("id", ""))
            self.records.set_attribute(self.titles.get(key, key), attributes.get("value"))
        elif tag == "graph":
            self.edge_type = attributes.get("defaultedgetype")
            if attributes.get("mode") == "dynamic":
                self.reading.warn("the graph changes over time; the edges of all times were taken")
        elif tag in ("nodes", "edges"):
            count = attributes.get("count", "")
            if parent != "graph" or tag in self.counts:
                self.counts.pop(tag, None)
            elif count.isdecimal() and len(count) < 19:
                self.counts[tag] = int(count), self.line
        elif tag == "attributes":
            self.about_edges = attributes.get("class") == "edge"
        elif tag == "attribute" and self.about_edges:
            key = attributes.get("id", "")
            title = attributes.get("title", key)
            self.title = self.titles[key] = "weight" if title.lower() == "weight" else title

    def end(self, tag: str, text: str) -> None:
        if tag == "default" and self.path[-1] == "attribute" and self.about_edges and text:
            self.defaults[self.title] = text

    def _add_edge(self, attributes: dict[str, str]) -> None:
        kind = attributes.get("type", self.edge_type)
        if kind is None and self.reading.directed is None:
            self.reading.warn(
                "<graph> has no defaultedgetype, so edges go both ways; pass directed="
            )
        one_way = self.choice(kind or "undirected", _TYPES)
        self.records.add_edge(
            attributes.get("source"), attributes.get("target"), one_way, self.line
        )
        if "weight" in attributes:
            self.records.set_attribute("weight", attributes["weight"])
