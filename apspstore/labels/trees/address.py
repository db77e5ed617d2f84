"""A node's *address*: the way to it from the root, in at most 4 log n + O(log log n) bits.

Two addresses give the level of the nearest common ancestor, and its address, in O(1) word
operations. This is lemma 2.1 of Freedman et al. and lemma 5.1 of Alstrup et al.

A node of level k has 2k + 1 *pieces*. An even piece says which node of a heavy path is the exit,
and an odd one which of its light children comes next. A piece is the shorter the more nodes lie
behind it, and may be empty, so that all together have at most log n bits.

    gamma(k)   shape: for each piece, a zero for each of its bits, then a one   code: the pieces

With a one appended and read as binary fractions, the pieces of a path rise from its head down.
"""

from typing import NamedTuple, Self

from apspstore.labels.bits import BitReader, BitWriter, gamma_bits
from apspstore.labels.trees.arrays import read_unary, select
from apspstore.labels.trees.base import most_light_edges
from apspstore.labels.trees.heavy_paths import HeavyPaths


def _heavy_piece(tree: HeavyPaths, node: int) -> tuple[int, int]:
    """Share out 1 to size(head) along the path, and name `node` by its roundest number."""
    total = tree.size[tree.head[node]]
    before = total - tree.size[node]
    last = before + tree.light_size(node)
    dropped = (before ^ last).bit_length()
    return last >> dropped, total.bit_length() - dropped


def _light_piece(rank: int) -> tuple[int, int]:
    width = rank.bit_length() - 1
    return rank - (1 << width), width


def _common_prefix(a: int, a_length: int, b: int, b_length: int) -> int:
    length = min(a_length, b_length)
    return length - (a >> a_length - length ^ b >> b_length - length).bit_length()


class Address(NamedTuple):
    level: int
    shape: int
    code: int
    code_length: int

    @classmethod
    def of(cls, tree: HeavyPaths, exits: list[int]) -> Self:
        pieces = [_heavy_piece(tree, exits[0])]
        for node in exits[1:]:
            pieces += _light_piece(tree.rank[tree.head[node]]), _heavy_piece(tree, node)
        shape = code = code_length = 0
        for piece, width in pieces:
            shape = shape << width + 1 | 1
            code = code << width | piece
            code_length += width
        return cls(len(exits) - 1, shape, code, code_length)

    @classmethod
    def read(cls, reader: BitReader) -> Self:
        level = reader.gamma()
        shape, shape_length = read_unary(reader, 2 * level + 1)
        code_length = shape_length - (2 * level + 1)
        return cls(level, shape, reader.read(code_length), code_length)

    def write(self, out: BitWriter) -> None:
        out.gamma(self.level)
        out.write(self.shape, self.shape_length)
        out.write(self.code, self.code_length)

    @staticmethod
    def bound(n: int) -> int:
        levels = most_light_edges(n)
        return gamma_bits(levels) + 4 * levels + 1

    @property
    def shape_length(self) -> int:
        return self.code_length + 2 * self.level + 1

    def _code_through(self, piece: int) -> tuple[int, int]:
        """The pieces up to and including this one, and their length."""
        length = select(self.shape, self.shape_length, piece) - piece
        return self.code >> self.code_length - length, length

    def exit(self, level: int) -> "Address":
        """The address of this node's exit of that level."""
        code, length = self._code_through(2 * level)
        cut = self.code_length - length + 2 * (self.level - level)
        return Address(level, self.shape >> cut, code, length)

    def meet(self, other: "Address") -> tuple[int, bool]:
        """The level of the nearest common ancestor, and whether this node *dominates* the other.

        The ancestor is an exit of the node that dominates. If both nodes lie under light children
        of it, the smaller piece decides, so the choice is the same with the two exchanged.
        """
        length = self.shape_length
        same_shape = _common_prefix(self.shape, length, other.shape, other.shape_length)
        piece = (self.shape >> length - same_shape).bit_count()
        same_code = _common_prefix(self.code, self.code_length, other.code, other.code_length)
        if same_code < self.code_length:
            code_bits = self.shape ^ (1 << length) - 1
            piece = min(piece, select(code_bits, length, same_code) - same_code)
        # `piece` is now the first in which the two differ.
        if piece > 2 * min(self.level, other.level):
            return piece // 2, self.level <= other.level
        (mine, my_length), (theirs, their_length) = (a._code_through(piece) for a in (self, other))
        return piece // 2, 2 * mine + 1 << their_length < 2 * theirs + 1 << my_length
