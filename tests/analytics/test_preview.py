import base64
import re
import struct
import zlib
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pytest

import apspstore
from tests.graphs import weighted


class Page(HTMLParser):
    def __init__(self, store):
        super().__init__()
        self.tags, self.text, self.depth = [], "", 0
        self.feed(store._repr_html_().encode().decode())
        assert self.depth == 0

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.depth += tag != "img"

    def handle_endtag(self, tag):
        self.depth -= 1

    def handle_data(self, data):
        self.text += data + "\n"

    def values(self, attribute):
        return [given[attribute] for _, given in self.tags if attribute in given]

    def pixels(self):
        (source,) = self.values("src")
        png = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        width, height = struct.unpack_from(">2I", png, png.index(b"IHDR") + 4)
        rows = zlib.decompressobj().decompress(png[png.index(b"IDAT") + 4 :])
        return np.frombuffer(rows, np.uint8).reshape(height, -1)[:, 1:].reshape(height, width, 3)


def test_the_pictures_of_a_small_store_are_exact(build):
    graph = nx.path_graph(4)
    graph.add_node(4)
    page = Page(build(graph))
    assert page.values("title") == ["0: 0.0%", "1: 30.0%", "2: 20.0%", "3: 10.0%"]
    assert "all 20 pairs; 8 have no path" in page.text
    counts = np.unique(page.pixels().reshape(-1, 3), axis=0, return_counts=True)[1]
    assert sorted(counts) == [2, 4, 5, 6, 8]  # 3, 2, 0 and 1 hops, and no path


def test_the_sample_is_fair_and_always_the_same(case):
    assert case.store._repr_html_() == case.store._repr_html_()
    shares = [
        float(re.search(r"([\d.]+)%", title)[1]) for title in Page(case.store).values("title")
    ]
    assert sum(shares) == pytest.approx(100 * np.isfinite(case.dense).mean(), abs=2)


def test_the_page_stays_small_for_a_large_store(build):
    store = build(nx.path_graph(30_000))
    assert Page(store).pixels().shape == (80, 80, 3)
    assert "a sample of 20,000 pairs" in Page(store).text
    assert len(store._repr_html_()) < 40_000


def test_names_are_shown_as_text(tmp_path):
    graph = nx.Graph([("<script>alert(1)</script>", "b", {"<u>km": 2})])
    page = Page(apspstore.build(graph, tmp_path / "a&amp;b.h5", weight="<u>km"))
    assert {tag for tag, _ in page.tags} == {"div", "span", "img"}
    for text in ["<script>alert(1)</script>", "<u>km", "a&amp;b.h5"]:
        assert text in page.text


@pytest.mark.parametrize(
    ("graph", "pictures"),
    [
        (nx.empty_graph(0), 0),
        (nx.empty_graph(1), 0),
        (nx.empty_graph(2), 1),
        (weighted(nx.path_graph(3), [0]), 1),
    ],
)
def test_degenerate_stores(build, graph, pictures):
    page = Page(build(graph))
    assert f"{len(graph)} node" in page.text
    assert len(page.values("src")) == pictures
    assert "nan" not in "".join(page.values("style"))


def test_a_closed_store_shows_its_summary(build):
    with build(nx.path_graph(3)) as store:
        assert Page(store).values("src")
    assert "closed" in Page(store).text
    assert not Page(store).values("src")
