"""A run of digits in one radix, in less than two bits more than count * log2(radix).

This is lemma 2.3 of Alstrup, Gavoille, Halvorsen and Petersen. One huge number would take quadratic
time to convert, so the number is kept short by spilling its low end as it grows:

1. Group the digits into words, first digit lowest, each of as many digits as keep it below 2**63.
   The last word may have fewer.
2. Start with `state` = 0 of `universe` = 1 values. For each word, of `size` possible values, set
   `state = state * size + word` and multiply `universe` by `size`. Then, if `universe` >= 2**128,
   write the low 64 bits of `state`, drop them, and divide `universe` by 2**64, rounding up.
3. Write `state` in ceil(log2(universe)) bits.

When to spill depends on the radix and the count only, so a decoder can undo the steps in reverse.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from apspstore.labels.bits import BitReader, BitWriter, damaged, width_for

WORD_LIMIT = 2**63
SPILL_BITS = 64
SPILL_FROM = 2**128


class Schedule(NamedTuple):
    per_word: int
    steps: list[tuple[int, bool]]  # each word's size, and whether a spill follows it
    spills: int
    state_bits: int
    columns: tuple[np.ndarray, np.ndarray]  # `steps`, for a kernel


def radix_for(step: int, spacing: int) -> int:
    """How many values, `spacing` apart, it takes to get from -`step` to `step` or beyond."""
    return -(-2 * step // spacing) + 1


def most_digits(radix: int, limit: int) -> int:
    """How many digits make a number that is always below `limit`."""
    count = 1
    while radix ** (count + 1) <= limit:
        count += 1
    return count


def to_words(digits: np.ndarray, radix: int, per_word: int) -> np.ndarray:
    """Each `per_word` digits as one number, the first digit lowest."""
    padded = np.concatenate([digits, np.zeros(-len(digits) % per_word, np.int64)])
    return padded.reshape(-1, per_word) @ radix ** np.arange(per_word)


@lru_cache(maxsize=16)
def schedule_for(radix: int, count: int) -> Schedule:
    per_word = most_digits(radix, WORD_LIMIT)
    full, rest = divmod(count, per_word)
    steps, universe = [], 1
    for size in [radix**per_word] * full + [radix**rest] * (rest > 0):
        universe *= size
        steps.append((size, universe >= SPILL_FROM))
        if universe >= SPILL_FROM:
            universe = -(-universe >> SPILL_BITS)
    sizes, spills = np.array(steps, np.uint64).reshape(-1, 2).T.copy().view(np.int64)
    return Schedule(per_word, steps, int(spills.sum()), width_for(universe), (sizes, spills))


def digits_bound(radix: int, count: int) -> int:
    return math.ceil(count * math.log2(radix)) + 1


def write_digits(out: BitWriter, digits: np.ndarray, radix: int) -> None:
    from apspstore.labels.compiled.spill import spill

    schedule = schedule_for(radix, len(digits))
    written = np.empty(schedule.spills + 2, np.int64)
    spill(to_words(digits, radix, schedule.per_word), *schedule.columns, written)
    data = written.astype(">i8").tobytes()
    out.write(int.from_bytes(data[:-16]), schedule.spills * SPILL_BITS)
    out.write(int.from_bytes(data[-16:]), schedule.state_bits)


def fills(radix: int, count: int, bits: int) -> bool:
    """Whether the digits take exactly `bits`. A count that is far too large is refused at once."""
    if not 2 <= radix < WORD_LIMIT or abs(digits_bound(radix, count) - bits) > 2:
        return False
    schedule = schedule_for(radix, count)
    return schedule.spills * SPILL_BITS + schedule.state_bits == bits


def read_digits(reader: BitReader, radix: int, count: int) -> np.ndarray:
    """Read `count` digits, which must fill the rest of `reader`."""
    if not fills(radix, count, reader.remaining):
        raise damaged("its digits do not fill it")
    schedule = schedule_for(radix, count)
    size = schedule.spills * SPILL_BITS
    spilled = np.frombuffer(reader.read(size).to_bytes(size // 8), ">u8").tolist()
    state = reader.read(schedule.state_bits)
    words = []
    for size, spill in reversed(schedule.steps):
        if spill:
            state = state << SPILL_BITS | spilled.pop()
        state, word = divmod(state, size)
        words.append(word)
    if state:
        raise damaged("its digits are out of range")
    powers = radix ** np.arange(schedule.per_word)
    return (np.array(words[::-1], np.int64)[:, None] // powers % radix).ravel()[:count]
