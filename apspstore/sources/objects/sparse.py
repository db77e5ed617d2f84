"""SciPy sparse matrices. Every stored entry is an arc."""

from typing import Any

import numpy as np

from apspstore.sources.edges import Edges
from apspstore.sources.reading import Reading
from apspstore.sources.weights import wants_own_weights

MATRIX_WEIGHT = "the entries of the matrix"


def read_matrix(matrix: Any, reading: Reading) -> Edges:
    check_square(matrix.shape, reading)
    entries = matrix.tocoo()
    if matrix.format == "bsr" and matrix.blocksize != (1, 1) and not entries.data.all():
        reading.warn(
            "the zeros that fill its blocks were read as edges of length 0; "
            "to drop them, convert it to CSR and call eliminate_zeros()"
        )
    edges = Edges(
        np.arange(matrix.shape[0]),
        entries.row,
        entries.col,
        directed=True,
        because="the matrix is not symmetric",
        nodes="unnamed",
        matrix=True,
    )
    if wants_own_weights(True, reading):
        edges.values, edges.weight = entries.data, MATRIX_WEIGHT
    return edges


def check_square(shape: tuple[int, ...], reading: Reading, line: int | None = None) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        size = " × ".join(map(str, shape))
        raise reading.error(f"an adjacency matrix is square, and this one is {size}", line)
    reading.check_nodes(shape[0], line)
