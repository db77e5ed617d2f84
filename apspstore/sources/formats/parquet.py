"""A table of edges in a Parquet file."""

from apspstore.errors import MissingExtraError
from apspstore.sources.edges import Edges
from apspstore.sources.files import check_size
from apspstore.sources.objects.table import read_arrow
from apspstore.sources.reading import Reading


def read(data: bytes, reading: Reading) -> Edges:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as cause:
        raise MissingExtraError(
            f"{reading.place}: Parquet needs pyarrow; run pip install 'apspstore[parquet]'"
        ) from cause
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        # Parquet packs a run of equal values into a few bytes, so count what they unpack to.
        check_size(4 * file.metadata.num_rows * file.metadata.num_columns, reading)
        table = file.read(use_threads=False)
        table.validate(full=True)
        names = table.column_names
    except (pyarrow.ArrowException, OSError, UnicodeError) as cause:
        raise reading.error(f"its Parquet data is cut short or damaged: {cause}") from cause
    # pandas stores a frame's index as a column of this name.
    kept = [at for at, name in enumerate(names) if not name.startswith("__index_level_")]
    return read_arrow(table.select(kept), reading)
