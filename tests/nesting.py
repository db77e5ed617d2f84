"""Make graphs of a few hundred nodes nest as those of many thousands do."""

import contextlib

import pytest

from apspstore.construct import resources
from apspstore.construct.nest import regions
from apspstore.construct.plan import cutting
from tests.graphs import FAMILIES, grid, streets, weighted

# By name: the settings that send a small graph that way through the builder.
WAYS = {
    "from gates": {},
    "from below": {(regions, "_FLAT"): 0},
    "in narrow searches": {(regions, "_FLAT"): 1000},
}
NESTED = {
    "town": lambda: weighted(grid(6, 150), range(50, 200)),
    "long streets": lambda: weighted(grid(5, 120), range(10**6, 10**7, 1237)),
    "one-way town": lambda: weighted(streets(24, 0.2), range(100, 900)),
    **{name: FAMILIES[name] for name in ("grid", "cycle", "wheel", "patchwork", "many cycles")},
    **{name: FAMILIES[name] for name in ("zero weights", "past 2**32", "streets", "sparse arcs")},
    **{name: FAMILIES[name] for name in ("one-way ring", "uphill")},
}


@contextlib.contextmanager
def nesting(way="from gates"):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cutting, "_LEAST_NESTED", 12)
        patch.setattr(cutting, "_LEAST_INSIDE", 0)
        patch.setattr(cutting, "_REGION", 4)
        patch.setattr(resources, "_WIDTHS", (31,))
        for (module, name), value in WAYS[way].items():
            patch.setattr(module, name, value)
        yield
