"""Write the synthetic samples of this folder: `python data/make.py [FOLDER]`.

All draws go through `Random.random`, the one method whose stream Python keeps from version to
version, so the files come out the same everywhere.
"""

import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from random import Random
from typing import TypeVar

T = TypeVar("T")

TOWNS, GENES = 300, 1000
WIDTH_KM, HEIGHT_KM, LEAST_GAP_KM = 240, 160, 5


def shuffled(items: Iterable[T], rng: Random) -> list[T]:
    return sorted(items, key=lambda _: rng.random())


def pick(items: Sequence[T], rng: Random) -> T:
    return items[int(rng.random() * len(items))]


def roads(rng: Random) -> list[tuple[str, str, str]]:
    """The Gabriel graph of scattered towns, which is planar and connected, with winding roads."""
    starts = ["Ald", "Brin", "Cor", "Dun", "Esk", "Fal", "Gorm", "Hul", "Isk", "Jor", "Kel", "Lum"]
    endings = ["bury", "combe", "dale", "ford", "gate", "holm", "mere", "stead", "wick"]
    names = shuffled(map("".join, itertools.product(starts, ["a", "en", "is"], endings)), rng)
    places: list[tuple[float, float]] = []
    while len(places) < TOWNS:
        place = WIDTH_KM * rng.random(), HEIGHT_KM * rng.random()
        if all(math.dist(place, other) >= LEAST_GAP_KM for other in places):
            places.append(place)
    km = [[math.dist(a, b) for b in places] for a in places]
    return [
        (names[u], names[v], f"{km[u][v] * (1.05 + 0.3 * rng.random()):.1f}")
        for u, v in itertools.combinations(range(TOWNS), 2)
        if not any(a * a + b * b < km[u][v] * km[u][v] for a, b in zip(km[u], km[v], strict=True))
    ]


def interactions(rng: Random) -> list[tuple[str, str]]:
    """Preferential attachment: each new gene joins up to three, chosen by their degrees."""
    letters = itertools.product("QXZ", "BDGKLRTV", "AFMNPW", "123456789")
    symbols = shuffled(map("".join, letters), rng)[:GENES]
    edges, ends = [], symbols[:1]
    for gene in symbols[1:]:
        for partner in sorted({pick(ends, rng) for _ in range(pick([1, 2, 3], rng))}):
            edges.append((partner, gene))
            ends += [partner, gene]
    return edges


def gene_sets(edges: list[tuple[str, str]], rng: Random) -> tuple[list[str], list[str]]:
    """Two disjoint sets drawn from one patch that has no hub, so that they lie close together."""
    partners: dict[str, list[str]] = {}
    for a, b in edges:
        partners.setdefault(a, []).append(b)
        partners.setdefault(b, []).append(a)
    modest = [gene for gene in partners if len(partners[gene]) <= 12]
    patch = modest[:1]
    while len(patch) < 50:
        gene = pick(partners[pick(patch, rng)], rng)
        if gene in modest and gene not in patch:
            patch.append(gene)
    patch = shuffled(patch, rng)
    return sorted(patch[:25]), sorted(patch[25:35])


def main(folder: Path) -> None:
    edges = interactions(Random(2))
    disease, drug = gene_sets(edges, Random(3))
    files = {
        "towns.csv": ["source,target,km", *map(",".join, roads(Random(1)))],
        "genes.tsv": ["source\ttarget", *map("\t".join, edges)],
        "disease_genes.txt": disease,
        "drug_targets.txt": drug,
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
