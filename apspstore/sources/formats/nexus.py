"""The tree in a NEXUS file. `TRANSLATE`, or else `TAXLABELS`, names numbered leaves."""

import re

from apspstore.sources.edges import Edges
from apspstore.sources.formats import newick
from apspstore.sources.reading import Reading

_QUOTED = r"""'(?:[^']|'')*+'|"[^"]*+\""""
_MARK = re.compile(rf"(?<![^\s(),;=\]])(?:{_QUOTED})|[\[\];]")
_WORD = re.compile(rf"{_QUOTED}|[^\s,]++")
_TREE = re.compile(rf"(?i)\s*+u?tree\s(?:{_QUOTED}|[^=])*+=")


def read(data: bytes, reading: Reading) -> Edges:
    text = data.decode()
    if not (start := re.match(r"(?i)\s*#NEXUS", text)):
        raise reading.error("expected #NEXUS; for a bare tree pass format='newick'", 1)
    trees, taxa, translation = [], [], {}
    line = 1 + start[0].count("\n")
    for command in _commands(text[start.end() :], reading):
        keyword = "".join(command.split(None, 1)[:1]).lower()
        if opening := _TREE.match(command):
            trees.append(
                "\n" * (line - 1 + opening[0].count("\n")) + command[opening.end() :] + ";"
            )
            if len(trees) > 1:
                at = line + opening[0].count("\n")
                raise reading.error("a second tree starts here; keep only one", at)
        elif keyword == "taxlabels":
            taxa = _words(command)
        elif keyword == "translate" and not trees:
            words = _words(command)
            if len(words) % 2:
                raise reading.error("TRANSLATE must list pairs of a key and a name", line)
            translation = dict(zip(words[::2], words[1::2], strict=True))
        line += command.count("\n")
    if not trees:
        raise reading.error("this NEXUS file has no tree; it may be cut short, or hold other data")
    if not translation and not any(map(str.isdecimal, taxa)):
        translation = {str(number): name for number, name in enumerate(taxa, 1)}
    return newick.read_tree(trees[0], reading, translation)


def _commands(text: str, reading: Reading) -> list[str]:
    """What stands before each semicolon. Of a comment, which may nest, only its line ends stay."""
    commands: list[str] = []
    pieces: list[str] = []
    start = at = 0
    while mark := _MARK.search(text, at):
        at = mark.end()
        if mark[0] == ";":
            commands.append("".join([*pieces, text[start : mark.start()]]))
            pieces, start = [], at
        elif mark[0] == "[":
            depth = 1
            for bracket in re.compile(r"[\[\]]").finditer(text, at):
                depth += 1 if bracket[0] == "[" else -1
                if not depth:
                    break
            if depth:
                raise reading.error("a comment is never closed; it may be cut short")
            at = bracket.end()
            pieces += text[start : mark.start()], " " + "\n" * text.count("\n", mark.start(), at)
            start = at
    return commands


def _words(command: str) -> list[str]:
    """After the keyword, and without their quotes."""
    return [
        word[1:-1].replace("''", "'") if word[0] in "'\"" else word
        for word in _WORD.findall(command)[1:]
    ]
