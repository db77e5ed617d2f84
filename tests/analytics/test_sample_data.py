import runpy
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data"


def test_the_files_are_what_the_script_makes(tmp_path):
    runpy.run_path(str(DATA / "make.py"))["main"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    kept = [path for path in DATA.iterdir() if path.suffix in (".csv", ".tsv", ".txt")]
    assert made == {path.name: path.read_text() for path in kept}


@pytest.mark.parametrize(
    ("name", "separator", "nodes", "edges"),
    [("towns.csv", ",", 300, 610), ("genes.tsv", "\t", 1000, 1972)],
)
def test_the_networks_are_as_their_readme_says(name, separator, nodes, edges):
    graph = nx.from_pandas_edgelist(pd.read_csv(DATA / name, sep=separator))
    assert (len(graph), graph.size()) == (nodes, edges)
    assert nx.is_connected(graph)
