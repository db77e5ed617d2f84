"""The compiled decoders of `euler` and `constant-time`. See those modules and `fields.py`.

A label comes from outside, so nothing in it is trusted. `_bits` is the only function that indexes
one, and it reads zeros outside it. Every loop has a fixed limit. A decoder returns -1 if the fields
do not add up to the body.
"""

from typing import NamedTuple

from apspstore.base.jit import inlined, kernel
from apspstore.labels.graphs.fields import GROUP, WIDTH_BITS, WORD_BITS

# Counts are below this, so that no position overflows.
COUNT_LIMIT = 2**40
# Stands for the end of a field that makes no sense. No body ends anywhere near it.
NOWHERE = -(2**60)


class Digits(NamedTuple):
    total: int
    step: int
    per_word: int
    width: int
    start: int
    end: int


class Sums(NamedTuple):
    changes: Digits
    block: int
    group_width: int
    groups: int
    block_width: int
    blocks: int
    end: int


class MicroLabel(NamedTuple):
    n: int
    slot: int
    stop: int
    mask_width: int
    mask: int
    macro: Sums
    micro: Digits


@kernel
def _bits(data: bytes, position: int, width: int) -> int:
    if width > WORD_BITS or position < 0 or position + width > 8 * len(data):
        return 0
    stop = position + width
    value = 0
    for index in range(position >> 3, (stop + 7) >> 3):
        value = value << 8 | data[index]
    return value >> (-stop & 7) & ((1 << width) - 1)


@inlined
def _number(data: bytes, position: int) -> tuple[int, int]:
    """A number, and where the next field starts."""
    width = _bits(data, position, WIDTH_BITS)
    return _bits(data, position + WIDTH_BITS, width), position + WIDTH_BITS + width


@kernel
def _digits(data: bytes, position: int) -> Digits:
    count, position = _number(data, position)
    step, position = _number(data, position)
    per_word, start = _bits(data, position, WIDTH_BITS), position + WIDTH_BITS
    radix, size = 2 * step + 1, 1
    sound = count < COUNT_LIMIT and step > 0 and per_word > 0
    room = (1 << WORD_BITS) // radix
    for _ in range(per_word):
        sound = sound and size <= room
        size *= radix
    if not sound:
        return Digits(0, 1, 1, 0, 0, NOWHERE)
    width = 1
    while (size - 1) >> width:
        width += 1
    return Digits(count, step, per_word, width, start, start + -(-count // per_word) * width)


@kernel
def _sums(data: bytes, position: int, block: int) -> Sums:
    changes = _digits(data, position)
    count = changes.total // block + 1
    group_width, groups = _bits(data, changes.end, WIDTH_BITS), changes.end + WIDTH_BITS
    position = groups + -(-count // GROUP) * group_width
    block_width, blocks = _bits(data, position, WIDTH_BITS), position + WIDTH_BITS
    end = blocks + count * block_width
    return Sums(changes, block, group_width, groups, block_width, blocks, end)


@kernel
def _add_changes(data: bytes, digits: Digits, first: int, count: int, mask: int) -> int:
    """The sum of `count` changes from `first` on, or of those whose bit in `mask` is set.

    The lowest bit is the first change's. A `mask` of -1 selects any number of them.
    """
    radix = 2 * digits.step + 1
    index, skip = divmod(first, digits.per_word)
    total = 0
    while count > 0 and mask:
        word = _bits(data, digits.start + index * digits.width, digits.width) // radix**skip
        taken = min(digits.per_word - skip, count)
        for _ in range(taken):
            word, digit = divmod(word, radix)
            total += (digit - digits.step) * (mask & 1)
            mask >>= 1
        index, skip, count = index + 1, 0, count - taken
    return total


@kernel
def _distance_at(data: bytes, sums: Sums, index: int) -> int:
    block, within = divmod(index, sums.block)
    return (
        _bits(data, sums.groups + block // GROUP * sums.group_width, sums.group_width)
        + _bits(data, sums.blocks + block * sums.block_width, sums.block_width)
        + _add_changes(data, sums.changes, index - within, within, -1)
    )


@kernel
def decode_euler(
    a: bytes, a_start: int, a_end: int, b: bytes, b_start: int, b_end: int, block: int
) -> int:
    sums = _sums(a, _number(a, a_start)[1], block)
    stop, position = _number(b, b_start)
    other = _sums(b, position, block)
    steps = sums.changes.total
    if sums.end != a_end or other.end != b_end or other.changes.total != steps or stop > steps:
        return -1
    return _distance_at(a, sums, stop)


@kernel
def _micro_label(data: bytes, position: int, block: int) -> MicroLabel:
    n, position = _number(data, position)
    slot, position = _number(data, position)
    stop, position = _number(data, position)
    mask_width, mask = _number(data, position)
    macro = _sums(data, mask + mask_width, block)
    return MicroLabel(n, slot, stop, mask_width, mask, macro, _digits(data, macro.end))


@kernel
def decode_constant_time(
    a: bytes, a_start: int, a_end: int, b: bytes, b_start: int, b_end: int, block: int, widest: int
) -> int:
    x, y = _micro_label(a, a_start, block), _micro_label(b, b_start, block)
    if x.micro.end != a_end or y.micro.end != b_end or x.n != y.n or max(x.slot, y.slot) >= x.n:
        return -1
    if (y.slot - x.slot) % x.n > x.n // 2:
        a, b, x, y = b, a, y, x
    first = (y.slot - x.slot) % x.n
    if y.stop > x.macro.changes.total or y.mask_width > min(widest, x.micro.total - first):
        return -1

    ticks = _distance_at(a, x.macro, y.stop)
    for done in range(0, y.mask_width, WORD_BITS):
        count = min(WORD_BITS, y.mask_width - done)
        mask = _bits(b, y.mask + y.mask_width - done - count, count)
        ticks += _add_changes(a, x.micro, first + done, count, mask)
    return ticks
