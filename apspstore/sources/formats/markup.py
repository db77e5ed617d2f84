"""XML as a stream of elements. No entity is expanded, and nothing is fetched."""

import re
from typing import Any, NoReturn
from xml.parsers import expat

from apspstore.base.quoting import shown
from apspstore.sources.formats.records import Records
from apspstore.sources.reading import Reading

_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)\w+;")


class XmlReader:
    """The base of a reader: it overrides `start` and `end`, and fills `records`."""

    root: str

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.records = Records(reading)
        self.path: list[str] = []  # the open elements, without their prefixes
        self.graphs = 0
        # The text was decoded already, so whatever encoding it declares no longer holds.
        self._parser = expat.ParserCreate("utf-8")
        self._pieces: list[str] = []
        self._skipped = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """An element opens. `path` ends with its parent."""

    def end(self, tag: str, text: str) -> None:
        """An element closes, with this text after its last child. `path` ends with its parent."""

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def fail(self, cause: str) -> NoReturn:
        raise self.reading.error(cause, self.line)

    def choice(self, value: str, meanings: dict[str, bool]) -> bool:
        if value.strip().lower() not in meanings:
            self.fail(f"the direction {shown(value)} is none of {', '.join(meanings)}")
        return meanings[value.strip().lower()]

    def parse(self, text: bytes) -> None:
        def refuse(*_: Any) -> None:
            self.fail("it defines or uses XML entities, which are never expanded; write them out")

        def check_doctype(*_: Any) -> None:
            # With a document type, expat would drop an unknown entity from an attribute's value.
            if _OWN_ENTITY.search(text):
                refuse()

        stripped = text.lstrip()
        self._skipped = text.count(b"\n", 0, len(text) - len(stripped))
        parser = self._parser
        parser.buffer_text = True
        parser.EntityDeclHandler, parser.StartDoctypeDeclHandler = refuse, check_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._pieces.append
        try:
            parser.Parse(stripped, True)
        except expat.ExpatError as cause:
            raise self.reading.error(
                f"the XML is damaged or cut short: {expat.ErrorString(cause.code)}",
                cause.lineno + self._skipped,
            ) from None
        if not self.graphs:
            raise self.reading.error("it has no <graph>")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._pieces.clear()
        if self.path:
            self.graphs += tag == "graph" and len(self.path) == 1
            if self.graphs > 1:
                self.fail("a second graph starts here; keep only one")
            self.start(tag, attributes)
        elif tag != self.root:
            self.fail(f"the document is <{name}>, not <{self.root}>")
        self.path.append(tag)

    def _end(self, name: str) -> None:
        self.end(self.path.pop(), "".join(self._pieces).strip())
        self._pieces.clear()
