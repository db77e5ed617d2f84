import itertools
import sys

import networkx as nx
import numpy as np
from numba.core.dispatcher import Dispatcher

import apspstore
from apspstore.base import kernel_cache
from apspstore.cli import main
from tests.container.support import finish, start_call
from tests.graphs import FAMILIES
from tests.nesting import NESTED, WAYS, nesting


def signatures():
    """All that this process has compiled, or has loaded from the cache."""
    modules = [module for name, module in sys.modules.items() if name.startswith("apspstore.")]
    kernels = [each for module in modules for each in vars(module).values()]
    return {
        (each.__name__, str(signature))
        for each in kernels
        if isinstance(each, Dispatcher)
        for signature in each.signatures
    }


def warm_up_and_work(path):
    assert main(["warm-up"]) == 0
    warm = signatures()
    for family in FAMILIES.values():
        with apspstore.build(family(), path, overwrite=True) as store:
            if len(store):
                matrix, nodes = store[:], np.arange(len(store))
                store[0], store[0, 0], store[nodes, nodes], store.max(), store.closeness()
                apspstore.from_matrix(matrix, f"{path}.again", overwrite=True).close()
    for way, family in itertools.product(WAYS, NESTED.values()):
        with nesting(way), apspstore.build(family(), path, overwrite=True) as store:
            store.quantile(0.3), np.median(store.lazy * 2), store.to_sparse(k=2), store.argmax(0)
    with apspstore.build(nx.random_labeled_tree(300, seed=1), path, overwrite=True) as store:
        for scheme in ("tree", "constant-time", "heavy-path", "euler", "trivial"):
            store.labels(scheme).save(f"{path}.labels", overwrite=True)
            table = apspstore.labels.load(f"{path}.labels")
            table[0, 1], table[0], table[[1, 2], [3, 4]]
    print("still compiled:", sorted(signatures() - warm))


def test_nothing_is_left_to_compile(tmp_path):
    output = finish(start_call(warm_up_and_work, tmp_path / "store.h5"))[0].splitlines()
    assert output[-2].startswith("the kernels are under ")
    assert output[-1] == "still compiled: []"


def test_kernels_that_could_not_be_kept_are_not_compiled(cli, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    assert "set NUMBA_CACHE_DIR" in cli.error("warm-up")
