"""Matrix Market coordinate files: a banner, `rows columns entries`, then `i j [value]` from 1.

SciPy's reader is not used, since it allocates what the header claims before it sees the body.
"""

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.objects.sparse import MATRIX_WEIGHT, check_square
from apspstore.sources.reading import Reading
from apspstore.sources.tables.cells import split
from apspstore.sources.tables.values import cell_weights
from apspstore.sources.weights import wants_own_weights

_WIDTHS = {"pattern": 2, "integer": 3, "unsigned-integer": 3, "real": 3, "double": 3, "complex": 4}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read(text: bytes, reading: Reading) -> Edges:
    rows = split(text)
    banner = [word.lower() for word in rows.strings(0)] if len(rows) else []
    if banner[2:3] == ["array"]:
        raise reading.error(
            "this is a dense matrix; read it with scipy.io.mmread, then pass distances to "
            "from_matrix, or an adjacency matrix as a sparse one"
        )
    if not (
        len(banner) == 5
        and [banner[0].lstrip("%"), *banner[1:3]] == ["matrixmarket", "matrix", "coordinate"]
        and banner[3] in _WIDTHS
        and banner[4] in _SYMMETRIES
    ):
        raise reading.error(
            "expected a banner like %%MatrixMarket matrix coordinate real general", 1
        )
    field, symmetry = banner[3:]
    weighted = wants_own_weights(field != "pattern", reading)
    if weighted and (field == "complex" or symmetry == "skew-symmetric"):
        raise reading.error(
            f"the entries of a {field} {symmetry} matrix are no lengths; "
            "pass weight=None to count hops"
        )

    rows = rows.without(rows.start_with(b"%"))
    if not len(rows):
        raise reading.error("it ends before the line `rows columns entries`")
    size, body = rows[:1], rows[1:]
    size.require(size.widths == 3, "the line `rows columns entries`", reading)
    n, columns, entries = size.columns(0, 1, 2).integers("a count", reading).tolist()
    check_square((n, columns), reading, size.line(0))
    reading.check_count("entries", entries, len(body), size.line(0))
    width = _WIDTHS[field]
    body.require(body.widths == width, f"{width} numbers, as the banner says {field}", reading)

    ends = body.columns(0, 1).node_numbers(n, reading)
    general = symmetry == "general"
    edges = Edges(
        np.arange(1, n + 1),
        ends[::2],
        ends[1::2],
        directed=general,
        because=f"the matrix is {'not symmetric' if general else symmetry}",
        oriented=general,
        matrix=True,
        line=body.line,
    )
    if weighted:
        edges.values, edges.weight = cell_weights(body.columns(2), reading), MATRIX_WEIGHT
    return edges
