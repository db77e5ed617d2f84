"""`backend="apspstore"` for NetworkX.

NetworkX calls `info` whenever it is imported, so this module imports nothing.
"""

FUNCTIONS = (
    "all_pairs_bellman_ford_path_length",
    "all_pairs_dijkstra_path_length",
    "all_pairs_shortest_path_length",
    "average_shortest_path_length",
    "center",
    "closeness_centrality",
    "diameter",
    "eccentricity",
    "floyd_warshall_numpy",
    "global_efficiency",
    "harmonic_centrality",
    "periphery",
    "radius",
    "wiener_index",
)


def info() -> dict[str, object]:
    return {
        "backend_name": "apspstore",
        "project": "apspstore",
        "package": "apspstore",
        "short_summary": "All-pairs distances from a compressed, temporary store.",
        "functions": {name: {} for name in FUNCTIONS},
    }
