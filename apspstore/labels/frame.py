"""The frame around every label. This is a released format: it must decode for ever.

    scheme      5 bits          its place in `NAMES`, from 1
    grid        0               a tick is 1; or
                1, delta(mantissa), gamma(|exponent|), 1 bit that is set if the exponent is negative
    component   gamma           labels of different components are infinitely far apart
    stamp       0 or 16 bits    a checksum of the store, in the schemes whose labels are long
    length      delta           the bits in the body
    body                        see the scheme's module
    padding     0 to 7 zeros    up to a whole byte; not counted in a label's length

The length lets a cut or extended label be refused in constant time, before any scheme reads it.
"""

from typing import NamedTuple

from apspstore.base.grid import Grid
from apspstore.errors import InputError, InputTypeError
from apspstore.labels.bits import BitReader, BitWriter, damaged, delta_bits, mismatched
from apspstore.labels.scheme import Scheme

# Only ever append to this.
NAMES = (
    "trivial",
    "dominating",
    "euler",
    "walk",
    "heavy-path",
    "bipartite",
    "constant-time",
    "additive",
    "tree",
    "caterpillar",
    "path",
    "tree-stretch",
    "tree-optimal",
    "tree-bounded",
    "level-ancestor",
    "nca",
    "bipartite-constant-time",
    "additive-constant-time",
)
TAGS = {name: tag for tag, name in enumerate(NAMES, 1)}
TAG_BITS = 5
UNIT_GRID = Grid()
# Beyond this, a grid's multiplier or divisor is no float.
MAX_EXPONENT = 308


class Frame(NamedTuple):
    grid: Grid
    component: int
    stamp: int = 0


def opening(scheme: type[Scheme], grid: Grid) -> BitWriter:
    """The bits that every label of a view starts with."""
    out = BitWriter()
    out.write(TAGS[scheme.name], TAG_BITS)
    out.write(grid != UNIT_GRID, 1)
    if grid != UNIT_GRID:
        out.delta(grid.mantissa)
        out.gamma(abs(grid.exponent))
        out.write(grid.exponent < 0, 1)
    return out


def header(scheme: type[Scheme], frame: Frame) -> BitWriter:
    """The bits before the length."""
    out = opening(scheme, frame.grid)
    out.gamma(frame.component)
    out.write(frame.stamp, scheme.stamp_bits)
    return out


def wrap(scheme: type[Scheme], frame: Frame, body: BitWriter) -> BitWriter:
    """A whole label, but for its padding."""
    out = header(scheme, frame)
    out.delta(body.length)
    out.extend(body)
    return out


def wrapped_bits(scheme: type[Scheme], frame: Frame, body_bits: int) -> int:
    """The length of the label around a body of this length."""
    return header(scheme, frame).length + delta_bits(body_bits) + body_bits


def unwrap(scheme: type[Scheme], label: bytes) -> tuple[Frame, BitReader]:
    """Check a label from outside, and return its frame and its body."""
    if not isinstance(label, bytes):
        if not isinstance(label, bytearray | memoryview):
            raise InputTypeError(f"a label is bytes, not {type(label).__name__}")
        label = bytes(label)
    reader = BitReader(label)
    tag = reader.read(TAG_BITS)
    if tag != TAGS[scheme.name]:
        if not 1 <= tag <= len(NAMES):
            raise damaged("it names no scheme that this release knows")
        raise InputError(f"the label is of the scheme {NAMES[tag - 1]!r}, not {scheme.name!r}")
    grid = _read_grid(reader) if reader.read(1) else UNIT_GRID
    frame = Frame(grid, reader.gamma(), reader.read(scheme.stamp_bits))
    length = reader.delta()
    size = (reader.position + length + 7) // 8
    if size != len(label):
        fault = "truncated" if size > len(label) else "too long"
        raise InputError(f"the label is {fault}: it has {len(label)} bytes and should have {size}")
    body = reader.take(length)
    if reader.read(reader.remaining):
        raise damaged("its padding is not zero")
    return frame, body


def _read_grid(reader: BitReader) -> Grid:
    mantissa, exponent, negative = reader.delta(), reader.gamma(), reader.read(1)
    if not mantissa or exponent + (0 if negative else len(str(mantissa))) > MAX_EXPONENT:
        raise damaged("its unit of length is out of range")
    return Grid(mantissa, -exponent if negative else exponent)


def same_component(a: Frame, b: Frame) -> bool:
    """Whether a path joins the nodes of two labels, which must be of one store."""
    if a.grid != b.grid or a.stamp != b.stamp:
        raise mismatched("they come from different stores")
    return a.component == b.component
