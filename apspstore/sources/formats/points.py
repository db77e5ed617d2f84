"""A cloud of points in a file: a `.npy` array, a table of coordinates, or a TSPLIB instance."""

import io
import re

import numpy as np

from apspstore.sources.edges import Array, Edges
from apspstore.sources.files import as_text
from apspstore.sources.graph import Names
from apspstore.sources.names import from_text, repeated
from apspstore.sources.objects.geometry import Cloud, read_cloud
from apspstore.sources.reading import Reading, listed
from apspstore.sources.tables.layout import SEPARATORS, find_layout
from apspstore.sources.tables.table import TextTable
from apspstore.sources.weights import ID_WORDS, as_weights, words


def read(data: bytes, cloud: Cloud, reading: Reading) -> Edges:
    reading.format = "points"
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return read_cloud(cloud._replace(points=_array(data, reading)), reading)
    points, names = _table(as_text(data, reading), reading)
    edges = read_cloud(cloud._replace(points=points), reading)
    if names is not None:
        edges.names, edges.nodes = names, "named"
    return edges


def _array(data: bytes, reading: Reading) -> Array:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as cause:  # NumPy reports damage as most of the built-in errors
        raise reading.error(f"its array is cut short or damaged: {cause}") from cause


def _table(text: bytes, reading: Reading) -> tuple[Array, Names | None]:
    """Every column is a coordinate, but a first one that names the points."""
    tsplib = re.search(rb"(?s)NODE_COORD_SECTION[^\n]*+(.*?\n)\s*+(?:[A-Z]|\Z)", text)
    if tsplib:
        if not re.search(rb"EDGE_WEIGHT_TYPE\s*:\s*(EUC|CEIL)_[23]D", text):
            raise reading.error("its EDGE_WEIGHT_TYPE is not Euclidean; convert its coordinates")
        text = b"\n" * text.count(b"\n", 0, tsplib.start()) + tsplib[1]
    layout = find_layout(text, SEPARATORS, reading)
    body, header, width = layout.body, layout.header, layout.width
    if not len(body):
        raise reading.error("it lists no points")
    body.require((body.widths >= width) & body.end_by(width), f"{width} columns", reading)
    table = TextTable(body, header, width, layout.separator, reading)
    titles = [set(words(title)) for title in header or ["x"]]
    named = (
        bool(tsplib)
        or not table.is_numeric(0)
        or (titles[0] <= ID_WORDS | {"0", "name", "node", "point"} and titles[0] != {"0"})
    )
    if width == named:
        raise reading.error("it has no column of coordinates")
    points = np.column_stack([as_weights(table.weights(at)) for at in range(named, width)])
    body.require(np.isfinite(points).all(axis=1), "a number in each column of coordinates", reading)
    if header:
        reading.note(f"the coordinates are {listed(header[named:])}")
    if any(title & {"lat", "latitude"} for title in titles):
        reading.warn("degrees were taken for lengths in a plane; project the points first")
    if not named:
        if len(points) > 3 and width > 1 and (np.diff(points[:, 0]) == 1).all():
            reading.warn(
                "the first column was taken for a coordinate; if it numbers the points, head it id"
            )
        return points, None
    names = from_text(body.columns(0).strings())
    if twice := repeated(names):
        raise reading.error(f"more than one point is called {listed(twice)}")
    return points, names
