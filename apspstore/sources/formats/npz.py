"""A SciPy sparse matrix, as `scipy.sparse.save_npz` writes it."""

import io
import zipfile

import numpy as np

from apspstore.errors import Error
from apspstore.sources import files
from apspstore.sources.edges import Edges
from apspstore.sources.objects.sparse import check_square, read_matrix
from apspstore.sources.reading import Reading


def read(data: bytes, reading: Reading) -> Edges:
    import scipy.sparse

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files.check_size(sum(member.file_size for member in archive.infolist()), reading)
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            check_square(tuple(arrays["shape"].tolist()), reading)
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's conversions trust the indices
        return read_matrix(matrix, reading)
    except Error:
        raise
    except Exception as cause:  # zipfile, zlib, NumPy and SciPy each have their own
        raise reading.error(
            f"this is not a matrix as scipy.sparse.save_npz writes it ({cause}); "
            "unpack any other zip archive first"
        ) from cause
