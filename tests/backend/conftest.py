import os
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[2]
GROUPS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["entry-points"]


@pytest.fixture(scope="session")
def registered(tmp_path_factory):
    """The environment of a process that sees the entry points, however old the installation is."""
    folder = tmp_path_factory.mktemp("site")
    info = folder / "apspstore-0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: apspstore\nVersion: 0\n")
    groups = (f"[{group}]\napspstore = {each['apspstore']}\n" for group, each in GROUPS.items())
    (info / "entry_points.txt").write_text("".join(groups))
    return os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}


@pytest.fixture(scope="session", autouse=True)
def installed():
    """The same for this process."""
    backends, group = nx.utils.backends, "networkx.backends"
    with pytest.MonkeyPatch.context() as patch:
        if "apspstore" not in backends.backends:
            point = EntryPoint("apspstore", GROUPS[group]["apspstore"], group)
            patch.setitem(backends.backends, "apspstore", point)
            patch.setitem(backends.backend_info, "apspstore", {})
            dispatch = backends._dispatchable._call_if_any_backends_installed
            patch.setattr(backends._dispatchable, "__call__", dispatch)
        yield
