"""Write sample label files of the current format version.

    python -m tests.labels.make_released

Once a version has been released, its files must never change.
"""

import tempfile
from pathlib import Path

import networkx as nx

import apspstore
from apspstore.container.label_file import VERSION

FOLDER = Path(__file__).parent / "released"


def _beside_an_island(graph):
    return nx.disjoint_union(graph, nx.path_graph(2))


def _towns():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("Ayr", "Oban", 0.25), ("Oban", "Wick", 7), ("Oban", 3, 1.5)])
    graph.add_node(("Lerwick", "東"))
    return graph


# Each file's graph, scheme and options. The ring is long enough for two micro trees.
FILES = {
    "towns": (_towns(), "tree", {}),
    "half": (_beside_an_island(nx.wheel_graph(9)), "euler", {"half": True}),
    "even": (_beside_an_island(nx.cycle_graph(140)), "bipartite-constant-time", {}),
    "odd": (_beside_an_island(nx.cycle_graph(141)), "additive-constant-time", {"error": 1}),
}


def main():
    folder = FOLDER / f"v{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, (graph, scheme, options) in FILES.items():
            if not (folder / f"{name}.h5").exists():
                with apspstore.build(graph, Path(scratch) / f"{name}.h5") as store:
                    store.labels(scheme, **options).save(folder / f"{name}.h5")


if __name__ == "__main__":
    main()
