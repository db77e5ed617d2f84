"""What the names in a header suggest about its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from apspstore.sources.weights import LENGTH_WORDS, words

# Words for the two ends of an edge, the most telling first.
_PLAIN_ENDS = [
    ({"source", "src"}, {"target", "tgt", "trg", "dst", "dest", "destination"}),
    ({"from"}, {"to"}),
    ({"origin", "orig"}, {"destination", "dest"}),
    ({"u"}, {"v"}),
]
# These also name dates and coordinates, so they count only beside a word for a node, or in front.
_VAGUE_ENDS = [
    ({"start"}, {"end"}),
    ({"parent"}, {"child"}),
    ({"i"}, {"j"}),
    ({"row"}, {"col", "column"}),
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"0"}, {"1"}),
]
NODE_WORDS = {"node", "vertex", "id", "name"}
_RELATION = re.compile("relation|relationship|rel|r|predicate|pred|p|property|interaction")
_TRIPLE_ENDS = {"head tail", "subject object", "subj obj", "h t", "s o"}


class Pair(NamedTuple):
    tail: int
    head: int
    stem: tuple[str, ...]  # what the two names share
    evident: bool  # from its names and its place
    plain: bool  # named with words that seldom mean anything else


def named_pairs(header: Sequence[str]) -> list[Pair]:
    """Columns whose names differ in one telling word, as `from_id` and `to_id` do; best first."""
    parts = [words(name) for name in header]
    front = [at for at, part in enumerate(parts) if not is_aside(part)][:2]
    found = []
    for rank, (tail_words, head_words) in enumerate(_PLAIN_ENDS + _VAGUE_ENDS):
        heads = _stems(parts, head_words)
        for stem, tail in _stems(parts, tail_words).items():
            head = heads.get(stem, tail)
            if head == tail or not (stem or header[tail].strip("#% ").isalpha()):
                continue
            if not stem and tail_words == {"a"}:
                continue  # `a b` is the first edge of many a small example
            plain = rank < len(_PLAIN_ENDS)
            clear = set(stem) <= NODE_WORDS and (plain or bool({"node", "vertex"} & set(stem)))
            pair = Pair(tail, head, stem, clear or sorted((tail, head)) == front, plain)
            found.append((not pair.evident, not clear, len(stem), rank, pair))
    return [entry[-1] for entry in sorted(found)]


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The two ends, as far as names alone can tell."""
    return next((pair[:2] for pair in named_pairs(header) if pair.evident or pair.plain), None)


def triple_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The ends in the header of a knowledge graph, such as `head, relation, tail`."""
    firsts = [(words(name) or ("",))[0] for name in header]
    if any(map(_RELATION.fullmatch, firsts)):
        for tail, head in map(str.split, sorted(_TRIPLE_ENDS)):
            if tail in firsts and head in firsts:
                return firsts.index(tail), firsts.index(head)
    return None


def is_relation(name: str) -> bool:
    return any(len(word) > 2 and _RELATION.fullmatch(word) for word in words(name))


def is_aside(part: tuple[str, ...]) -> bool:
    """Whether a column is a weight, or the unnamed index that data frames write."""
    return not part or part[0] == "unnamed" or part == ("edge", "id") or part[0] in LENGTH_WORDS


def _stems(parts: list[tuple[str, ...]], ends: set[str]) -> dict[tuple[str, ...], int]:
    """For each column named with one of these words, the rest of its name."""
    return {
        part[:at] + part[at + 1 :]: column
        for column, part in reversed(list(enumerate(parts)))
        for at, word in enumerate(part[:8])
        if word in ends
    }
