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


class _Schedule(NamedTuple):
    per_word: int
    steps: list[tuple[int, bool]]  # each word's size, and whether a spill follows it
    spills: int
    state_bits: int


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
def _schedule(radix: int, count: int) -> _Schedule:
    per_word = most_digits(radix, WORD_LIMIT)
    full, rest = divmod(count, per_word)
    steps, universe = [], 1
    for size in [radix**per_word] * full + [radix**rest] * (rest > 0):
        universe *= size
        steps.append((size, universe >= SPILL_FROM))
        if universe >= SPILL_FROM:
            universe = -(-universe >> SPILL_BITS)
    return _Schedule(per_word, steps, sum(spill for _, spill in steps), width_for(universe))


def digits_bound(radix: int, count: int) -> int:
    return math.ceil(count * math.log2(radix)) + 1


def write_digits(out: BitWriter, digits: np.ndarray, radix: int) -> None:
    schedule = _schedule(radix, len(digits))
    words = to_words(digits, radix, schedule.per_word).tolist()
    state, spilled = 0, []
    for word, (size, spill) in zip(words, schedule.steps, strict=True):
        state = state * size + word
        if spill:
            spilled.append(state & (2**SPILL_BITS - 1))
            state >>= SPILL_BITS
    out.array(np.array(spilled, np.uint64), SPILL_BITS)
    out.write(state, schedule.state_bits)


def read_digits(reader: BitReader, radix: int, count: int) -> np.ndarray:
    """Read `count` digits, which must fill the rest of `reader`."""
    if not 2 <= radix < WORD_LIMIT or abs(digits_bound(radix, count) - reader.remaining) > 2:
        raise damaged("its digits do not fill it")
    schedule = _schedule(radix, count)
    size = schedule.spills * SPILL_BITS
    spilled = np.frombuffer(reader.read(size).to_bytes(size // 8), ">u8").tolist()
    state = reader.read(schedule.state_bits)
    reader.finish()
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
