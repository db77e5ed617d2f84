"""How a text table is laid out: its separator, title, header, comments and body."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from apspstore.sources.cells import INTEGER, OTHER, WHITESPACE, Array, Rows, split
from apspstore.sources.columns import named_ends
from apspstore.sources.reading import Reading, listed
from apspstore.sources.weights import NUMBER, find_name

SEPARATORS = ("\t", ";", ",", WHITESPACE, "|")  # of two that fit equally, the first is taken
_SAMPLE = 100  # rows
_MARKS = b"#%"
_NOT_A_TITLE = re.compile(r"(?i)|n/?a|nan|null|none|[-?]+|#.*[!?a]|.*[0-9].*")


@dataclass
class Layout:
    body: Rows
    width: int
    separator: str
    header: list[str] | None
    comments: list[str]  # the lines above the body that start with # or %
    counts: list[int]  # a line of its own with the number of nodes, and perhaps of edges


def looks_numeric(text: str) -> bool:
    return bool(NUMBER.fullmatch(text.replace(",", ".", 1)))


def find_layout(text: bytes, separators: tuple[str, ...], reading: Reading) -> Layout:
    if hint := re.match(rb'"?sep=([!#-/:-@|\t])"?(?=\n)', text):  # as Excel reads it
        text, separators = text[hint.end() :], (hint[1].decode(),)
    separator = _find_separator(text, separators)
    if separator == WHITESPACE and b"#" in text and re.search(rb"# (?<=[ \t]# )", text):
        text = re.sub(rb"(?m)^([ \t]*[^#%\s]\S*[ \t]+\S[^#\"\n]*)(?<=[ \t])# .*", rb"\1", text)
    rows = split(text, separator, quotes=True)
    marked = rows.start_with(_MARKS)
    remarks = marked.copy()
    remarks[marked] = _are_remarks(rows[marked], separator)
    # In a list of hashtags, every row is marked.
    plain = np.flatnonzero(~marked)
    sample = (plain if len(plain) else np.flatnonzero(~remarks))[:_SAMPLE]
    top = [rows.strings(row) for row in sample]
    width = _usual([len(row) for row in top[len(top) // 2 :]], 2)

    found, skipped = _find_header(top, width, reading)
    header = None if found is None else top[found]
    counts = _count_line(top[skipped:], width) if header is None else []
    skipped += bool(counts)
    start = int(sample[skipped - 1]) + 1 if skipped else 0
    width = len(header) if header else width

    keep = ~marked
    keep[:start] = False
    if marked[start:].any():
        doubtful = np.flatnonzero(marked & (rows.widths == width))
        doubtful = doubtful[doubtful >= start]
        first = int(keep.argmax()) if keep.any() else len(rows)
        above = doubtful[doubtful < first][:_SAMPLE] if header is None else doubtful[:0]
        for row in above:
            names = _unmarked(rows.strings(row))
            if _is_header(names, reading) and not any(map(looks_numeric, names)):
                header, doubtful = names, doubtful[doubtful > row]
        begun = start if header else first
        keep[_marked_edges(rows, doubtful, remarks, keep, begun, separator, reading)] = True
    first = int(keep.argmax()) if keep.any() else len(rows)
    comments = [_line(rows, row) for row in np.flatnonzero(marked[:first])[:_SAMPLE]]
    body = rows.without(~keep)
    if header is None:
        header = _commented_header(comments, width, reading)
    while width > 2 and not (header and header[width - 1]) and not filled(body, width - 1).any():
        width -= 1  # a separator ends each row
    return Layout(body, width, separator, header and header[:width], comments, counts)


def filled(rows: Rows, position: int) -> Array:
    """Which rows have something at this position."""
    result = rows.widths > position
    cells = rows.firsts[result] + position if not result.all() else rows.firsts + position
    result[result.copy()] = rows.cells.ends[cells] > rows.cells.starts[cells]
    return result


def _usual(values: list[int], default: int) -> int:
    return Counter(values).most_common(1)[0][0] if values else default


def _line(rows: Rows, row: int) -> str:
    start, text = int(rows.cells.starts[rows.firsts[row]]), rows.cells.text
    return text[start : text.index(b"\n", start)].decode()


def _unmarked(cells: list[str]) -> list[str]:
    first = cells[0].lstrip("#% \t")
    return [first, *cells[1:]] if first else cells[1:]


def _find_separator(text: bytes, separators: tuple[str, ...]) -> str:
    """The one that cuts the most of the first rows into the same number of cells."""
    lines = re.finditer(rb"(?m)^(?![ \t]*(?:[#%]+[ \t\n]|\n)).*\n", text)
    sample = [line[0] for _, line in zip(range(_SAMPLE), lines, strict=False)]
    sample = [line for line in sample if line[0] not in _MARKS] or sample
    joined = b"".join(sample)
    scores = {}
    for separator in separators:
        if separator == WHITESPACE or separator.encode() in joined:
            rows = split(joined or b"\n", separator, quotes=True)
            widths = rows.widths.tolist()
            usual = _usual([width for width in widths if width > 1], 0)
            scores[separator] = widths.count(usual) / max(len(widths), 1)
            if separator == WHITESPACE and scores[separator] == 1:
                # `1 2<tab>3` and `a b 0,5` also cut evenly at the tab and at the comma.
                numeric = rows.cells.numbers()[0].reshape(-1, usual) != OTHER
                commas = np.array([b"," in cell.encode() for cell in rows.cells.strings()])
                commas = commas.reshape(-1, usual)
                if numeric.all() or (commas.any() and numeric[commas].all()):
                    scores[separator] += b"\t" not in joined or numeric.all()
                    scores[separator] -= commas[:, :2].any()
    return max(scores, key=scores.__getitem__, default=separators[0])


def _are_remarks(rows: Rows, separator: str) -> Array:
    """Among rows that start with a mark: those where a space, a rule or nothing follows it."""
    leads = rows.columns(0)
    after = leads.array[leads.starts + 1]
    return np.isin(after, list(b" \t\n#%-=*!"))


def _is_header(cells: list[str], reading: Reading) -> bool:
    asked = [name for name in (() if reading.columns is None else reading.columns)]
    asked = [name for name in asked if isinstance(name, str)]
    if asked:
        return all(find_name(name, cells) for name in asked)
    return named_ends(cells) is not None


def _find_header(top: list[list[str]], width: int, reading: Reading) -> tuple[int | None, int]:
    """Which of the first rows is the header, and how many stand above the body."""
    lower = [row for row in top[max(len(top) // 2, 1) :] if len(row) == width]
    numeric = [
        at for at in range(width) if 2 * sum(looks_numeric(row[at]) for row in lower) > len(lower)
    ]
    uses = Counter(cell for row in top for cell in set(row))

    def has_numbers(row: list[str]) -> bool:
        return len(row) == width and any(looks_numeric(row[at]) for at in numeric)

    asked = reading.columns is not None and any(isinstance(c, str) for c in reading.columns)
    for at, row in enumerate(top[:20]):
        if asked and _is_header(row, reading):
            return _header_at(top, at, width, reading)
        if not asked and (ends := named_ends(row)) and not any(map(looks_numeric, row)):
            # Without numbers below to tell, `n1 n2` and `u v` may well be an edge.
            names = [row[end] for end in ends]
            common = not re.search(r"(?i)source|src|from|origin", names[0])
            reused = any(uses[name] > 1 for name in names)
            numbered = bool(re.search(r"\d", names[0])) and any(
                re.sub(r"\d+", "", cell) == re.sub(r"\d+", "", names[0])
                for other in top[at + 1 :]
                for cell in other
            )
            if numeric or not (common and (reused or numbered or at > 0)):
                return _header_at(top, at, width, reading)
        if has_numbers(row) and at >= len(top) // 2:
            break

    # No known names. Text where the rows below have numbers is a header, or a title.
    above = next((at for at, row in enumerate(top) if has_numbers(row)), 0)
    if above == 0:
        return None, 0
    last = top[above - 1]
    if len(last) == width and sum(map(bool, last)) >= 2:
        texts = [at for at in range(width) if at not in numeric]
        is_edge = len(texts) >= 2 and all(_NOT_A_TITLE.fullmatch(last[at]) for at in numeric)
        if is_edge or any(uses[last[at]] > 1 for at in range(width)):
            return None, 0
        return _header_at(top, above - 1, width, reading)
    if numeric[:2] == [0, 1] and not any(looks_numeric(row[0]) for row in top[:above]):
        reading.warn(f"the title {listed([' '.join(row) for row in top[:above]], 3)} was skipped")
        return None, above
    return None, 0


def _header_at(top: list[list[str]], at: int, width: int, reading: Reading) -> tuple[int, int]:
    reading.note(f"the header is {listed(top[at], 20)}")
    if title := [" ".join(row).strip() for row in top[:at]]:
        like_edges = any(len(row) == width and all(row) for row in top[:at])
        say = reading.warn if like_edges else reading.note
        say(f"what stands above the header was skipped: {listed(title, 3)}")
    return at, at + 1


def _count_line(top: list[list[str]], width: int) -> list[int]:
    """A first row `n` or `n m` that is too short to be an edge."""
    if top and len(top[0]) < min(width, 3) and all(re.fullmatch("[0-9]{1,18}", c) for c in top[0]):
        counts = list(map(int, top[0]))
        return counts if width <= 3 else []
    return []


def _commented_header(comments: list[str], width: int, reading: Reading) -> list[str] | None:
    """Column names in the last comment, as in `# source target weight`."""
    for pattern in (r"\s*[\t,;|]\s*", r"\s+") if comments else ():
        names = re.split(pattern, comments[-1].lstrip("#% \t").strip())
        if len(names) == width and _is_header(names, reading):
            return names
    return None


def _marked_edges(
    rows: Rows,
    doubtful: Array,
    remarks: Array,
    plain: Array,
    begun: int,
    separator: str,
    reading: Reading,
) -> Array:
    """Which rows of the right width are edges, though they start with # or % as comments do."""
    if not len(doubtful):
        return doubtful
    width = int(rows.widths[doubtful[0]])
    if width < 2:
        return doubtful[:0]
    edges = rows[np.flatnonzero(plain & (rows.widths == width))]
    for position in range(min(width, 100) if len(edges) else 0):
        kinds = edges[:1000].columns(position).numbers()[0]
        if (
            position == 0
            and (kinds == INTEGER).all()
            and (len(edges) > 1 or separator == WHITESPACE)
        ):
            return doubtful[:0]
        if position > 1 and (kinds != OTHER).all():
            doubtful = doubtful[rows[doubtful].columns(position).numbers()[0] != OTHER]

    targets = rows[np.append(np.flatnonzero(plain & (rows.widths == width)), doubtful)].columns(1)
    marked_names = set(targets[targets.start_with(_MARKS)].distinct()[0])
    spaced = doubtful[remarks[doubtful]]
    known = np.array([name in marked_names for name in rows[spaced].columns(0).strings()], bool)
    tight, unknown = doubtful[~remarks[doubtful]], spaced[~known]
    if len(unknown := unknown[unknown >= begun]):
        reading.warn(
            f"line {rows.line(unknown[0])} was skipped as a comment, though it could be an edge; "
            "put a name that starts with # or % in quotes"
        )
    encoded = len(tight) and re.match("%[0-9A-F]{2}", _line(rows, tight[0]))
    if (
        len(tight)
        and not (marked_names or encoded)
        and (separator == WHITESPACE or tight[0] < begun)
    ):
        reading.warn(
            f"line {rows.line(tight[0])} was read as an edge, though it could be a comment; "
            "put a space after the # or % of a comment, or quotes around such a name"
        )
    return np.append(tight, spaced[known])
