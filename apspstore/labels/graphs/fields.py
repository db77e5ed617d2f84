"""The fields of `euler` and the constant-time schemes, in which any entry is found at once.

Their reader is `compiled/fields.py`.

    number    6 bits: its width; then the number in that width

    digits    number: count; number: step; 6 bits: digits in a word
              words, each of ceil(log2(radix ** digits in a word)) <= 56 bits
              A digit stands for the change digit * spacing - step. The spacing is 1 unless the
              scheme gives another, and the radix is ceil(2 * step / spacing) + 1.
              The first digit of a word is its lowest. The last word is filled up with zeros.

    sums      A sequence of distances, in blocks and groups of blocks whose sizes the scheme
              gives: the prefix sums of lemma 2.1 in Alstrup, Gavoille, Halvorsen and Petersen.
              digits: the changes from each distance to the next
              6 bits: width; then for each group, the least distance that starts one of its blocks
              6 bits: width; then for each block, its first distance less that of its group

The papers size words and blocks by log n and sum a block by looking it up in a table, which gives
o(n) extra bits. Here words and blocks have a fixed size, and a block is summed by a bounded loop.
No table is needed, and the extra bits are a few in a hundred, however large n is.
"""

from functools import lru_cache

import numpy as np

from apspstore.labels.bits import BitWriter, width_for
from apspstore.labels.graphs.digits import most_digits, radix_for, to_words

WIDTH_BITS = 6
# A field this wide spans at most eight bytes, wherever it starts.
WORD_BITS = 56
# The stops in a block of an Euler tour and of a macro tour, and the blocks in a group.
TOUR_BLOCK, MACRO_BLOCK, GROUP = 256, 64, 16


def write_number(out: BitWriter, value: int) -> None:
    width = int(value).bit_length()
    out.write(width, WIDTH_BITS)
    out.write(value, width)


def number_bound(most: int) -> int:
    return WIDTH_BITS + most.bit_length()


@lru_cache(maxsize=64)
def _word(radix: int) -> tuple[int, int]:
    """The digits and bits in the word that wastes least, such as 29 and 46 for radix 3."""
    if radix == 2:  # no length wastes any, and a full word is summed in one step
        return WORD_BITS, WORD_BITS
    counts = range(1, most_digits(radix, 2**WORD_BITS) + 1)
    return min(((n, width_for(radix**n)) for n in counts), key=lambda word: word[1] / word[0])


def write_changes(out: BitWriter, changes: np.ndarray, step: int, spacing: int = 1) -> None:
    """Write a `digits` field."""
    radix = radix_for(step, spacing)
    per_word, width = _word(radix)
    write_number(out, len(changes))
    write_number(out, step)
    out.write(per_word, WIDTH_BITS)
    out.array(to_words((changes + step) // spacing, radix, per_word), width)


def changes_bound(count: int, step: int, spacing: int = 1) -> int:
    """For at most `count` changes of at most `step`, whatever word the true step leads to."""
    per_word, width = _word(radix_for(step, spacing))
    words = count * width // per_word + WORD_BITS
    return number_bound(count) + number_bound(step) + WIDTH_BITS + words


def write_sums(out: BitWriter, distances: np.ndarray, step: int, block: int, group: int) -> None:
    write_changes(out, np.diff(distances), step)
    starts = distances[::block]
    least = np.minimum.reduceat(starts, np.arange(0, len(starts), group))
    for values in least, starts - least.repeat(group)[: len(starts)]:
        width = int(values.max()).bit_length()
        out.write(width, WIDTH_BITS)
        out.array(values, width)


def sums_bound(steps: int, step: int, block: int, group: int, farthest: int) -> int:
    """For `steps` + 1 distances, none above `farthest`."""
    blocks = steps // block + 1
    spread = min((min(blocks, group) - 1) * block * step, farthest)
    samples = -(-blocks // group) * farthest.bit_length() + blocks * spread.bit_length()
    return changes_bound(steps, step) + 2 * WIDTH_BITS + samples
