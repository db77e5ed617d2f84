"""DIMACS graphs: `c` comments, one line `p sp n m`, and an arc `a u v w` on each other line.

The undirected dialects are read too: `p edge` with lines `e u v`, and PACE's bare lines `u v`.
"""

import numpy as np

from apspstore.base.quoting import shown
from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import Rows, split
from apspstore.sources.tables.values import cell_names, cell_weights
from apspstore.sources.weights import wants_own_weights

_NOT_LENGTHS = ("max", "min", "asn", "cnf", "aux")


def read(text: bytes, reading: Reading) -> Edges:
    rows = split(text)
    rows = rows.without(rows.start_with(b"c"))
    is_problem = rows.start_with(b"p")
    problems, body = rows[is_problem], rows.without(is_problem)
    problems.require(np.arange(len(problems)) == 0, "only one line that starts with p", reading)
    declared = _problem(problems, reading) if len(problems) else None
    if not len(rows):
        raise reading.error("it has neither a line `p sp nodes arcs` nor any arc")
    body = body.without(body.start_with(b"n"))  # node weights

    letter = body.strings(0)[0] if len(body) else "a"
    if letter in ("a", "e") or not declared:
        tags = body.columns(0)
        tagged = tags.start_with(b"e" if letter == "e" else b"a") & (tags.ends - tags.starts == 1)
        body.require(
            tagged, "an arc `a tail head length`; for another format pass format=", reading
        )
    first = int(letter in ("a", "e"))
    weighted = bool(len(body)) and int(body.widths[0]) == first + 3
    shape = (
        ("a tail head length" if letter == "a" else "u v") if len(body) < 2 else "the first edge"
    )
    body.require(body.widths == first + 2 + weighted, f"a line like {shape}", reading)

    ends = body.columns(first, first + 1)
    if declared:
        n, m = declared
        if not (letter == "e" and m == 2 * len(body)):  # some files count each edge both ways
            reading.check_count("arcs", m, len(body), problems.line(0))
        names, codes = np.arange(n), ends.integers("a node's number", reading)
        if len(codes) and codes.min() == 0 and codes.max() < n:
            reading.warn(f"its nodes are numbered 0 to {n - 1}, though DIMACS starts from 1")
        else:
            names, codes = names + 1, ends.node_numbers(n, reading)
        edges = Edges(names, codes[::2], codes[1::2])
    else:
        ends.integers("a node's number", reading)
        reading.note("there is no line `p sp`, so the nodes are those that the arcs name")
        found, codes = cell_names(ends, reading)
        edges = Edges(found, codes[::2], codes[1::2], nodes="implied")
    edges.directed, edges.line = letter == "a", body.line
    edges.because = f"it lists {'arcs' if edges.directed else 'edges'}"
    if wants_own_weights(weighted, reading):
        edges.values = cell_weights(body.columns(first + 2), reading)
        edges.weight = "the arc lengths of the file"
    return edges


def _problem(problem: Rows, reading: Reading) -> tuple[int, int]:
    problem.require(problem.widths == 4, "a line `p sp nodes arcs`", reading)
    if (kind := problem.strings(0)[1]) in _NOT_LENGTHS:
        raise reading.error(f"a {shown(kind)} problem has no arc lengths", problem.line(0))
    n, m = problem.columns(2, 3).integers("a count", reading).tolist()
    reading.check_nodes(n, problem.line(0))
    return n, m
