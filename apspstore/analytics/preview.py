"""A store at a glance, as HTML for a notebook. It reads a sample of a fixed size.

There is no script and no style sheet. Text takes the page's own colour, and the pictures use
colours that stand out on light and on dark.
"""

import base64
import struct
import zlib
from collections.abc import Mapping
from html import escape

import numpy as np
from numpy.typing import NDArray

from apspstore.analytics.histogram import round_edges
from apspstore.codec.decode.reader import Floats, Reader

_SIDE, _PAIRS, _BARS = 80, 20_000, 32  # at most
_PIXELS, _CHART_WIDTH = 160, 240
_NEAR_TO_FAR = np.array([(255, 236, 170), (110, 195, 160), (45, 125, 180), (60, 50, 125)])
_NO_PATH = (150, 150, 150)
_BAR_COLOUR = "#3f8fc4"


def preview(title: str, facts: Mapping[str, str], reader: Reader | None) -> str:
    """All text is escaped here. Without a reader, there are no pictures."""
    lines = "".join(
        f'<div style="opacity:.7">{_text(key)}</div><div>{_text(value)}</div>'
        for key, value in facts.items()
    )
    pictures = _heat_map(reader) + _histogram(reader) if reader and reader.n > 1 else ""
    return (
        # The classes keep MathJax from reading dollar signs in names as formulas.
        '<div class="tex2jax_ignore mathjax_ignore" '
        'style="font:13px/1.5 system-ui,sans-serif;overflow-wrap:anywhere">'
        f'<div style="font-weight:600;margin-bottom:6px">{_text(title)}</div>'
        '<div style="display:flex;flex-wrap:wrap;gap:12px 28px;align-items:flex-start">'
        '<div style="display:grid;grid-template-columns:max-content auto;gap:0 12px;'
        f'max-width:380px">{lines}</div>{pictures}</div></div>'
    )


def _text(text: str) -> str:
    """A lone surrogate, as in a file name that is not UTF-8, could not be sent to the page."""
    return escape(text.encode(errors="backslashreplace").decode())


def _heat_map(reader: Reader) -> str:
    side = min(reader.n, _SIDE)
    ranks = np.arange(side) * reader.n // side  # their order shows the clusters
    nodes = reader.index.node[ranks].astype(np.int64)
    distances = reader.block(nodes, nodes, np.empty((side, side)))
    reachable = np.isfinite(distances)
    farthest = distances[reachable].max()
    stops = np.linspace(0, farthest or 1, len(_NEAR_TO_FAR))
    pixels = np.dstack([np.interp(distances, stops, channel) for channel in _NEAR_TO_FAR.T])
    pixels[~reachable] = _NO_PATH
    image = (
        f'<img alt="heat map of distances" width="{_PIXELS}" height="{_PIXELS}" '
        'style="display:block;margin:0;image-rendering:pixelated" '
        f'src="data:image/png;base64,{_png(pixels.astype(np.uint8))}">'
    )
    ramp = ",".join(f"rgb({red},{green},{blue})" for red, green, blue in _NEAR_TO_FAR)
    key = f'<div style="height:6px;margin-top:4px;background:linear-gradient(90deg,{ramp})"></div>'
    caption = f"{'all' if side == reader.n else 'a sample of'} {side} nodes, reordered"
    caption += "" if reachable.all() else "; grey: no path"
    return _figure(image + key, _PIXELS, farthest, caption)


def _histogram(reader: Reader) -> str:
    pairs = reader.n * (reader.n - 1)
    is_whole = pairs <= _PAIRS
    chosen = np.arange(pairs) if is_whole else np.random.default_rng(0).integers(pairs, size=_PAIRS)
    offsets, us = np.divmod(chosen, reader.n)
    ticks = reader.pair_ticks(us, (us + offsets + 1) % reader.n, np.empty(len(us)))
    finite = ticks[np.isfinite(ticks)]
    edges = round_edges(int(finite.max(initial=0)), _BARS)
    shares = np.histogram(finite, edges)[0] / len(ticks)
    caption = f"distances of {'all' if is_whole else 'a sample of'} {len(ticks):,} pairs"
    if len(finite) < len(ticks):
        caption += f"; {len(ticks) - len(finite):,} have no path"
    # A bar is labelled by the distances that it holds, so the last ends a tick before its edge.
    lows, highs = reader.grid.length(edges[:-1]), reader.grid.length(edges[1:] - 1)
    end = highs[-1] if edges[1] == 1 else reader.grid.length(edges[-1])
    return _figure(_bars(shares, lows, highs), _CHART_WIDTH, end, caption)


def _bars(shares: Floats, lows: Floats, highs: Floats) -> str:
    heights = 100 * shares / (shares.max() or 1)
    bars = "".join(
        f'<div title="{low:g}{f" to {high:g}" * bool(high > low)}: {share:.1%}" style="flex:1;'
        f'height:{height:.1f}%;min-height:{int(share > 0)}px;background:{_BAR_COLOUR}"></div>'
        for share, height, low, high in zip(shares, heights, lows, highs, strict=True)
    )
    return (
        '<div role="img" aria-label="histogram of distances" style="display:flex;gap:1px;'
        f'align-items:flex-end;height:{_PIXELS + 9}px;border-bottom:1px solid">{bars}</div>'
    )


def _figure(picture: str, width: int, end: float, caption: str) -> str:
    return (
        f'<div style="width:{width}px;font-size:11px">{picture}'
        '<div style="display:flex;justify-content:space-between">'
        f"<span>0</span><span>{end:g}</span></div>"
        f'<div style="opacity:.7">{caption}</div></div>'
    )


def _png(pixels: NDArray[np.uint8]) -> str:
    """Rows of red, green and blue, as a PNG file in base 64."""
    height, width, _ = pixels.shape
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()
