"""The shape of the package: which way imports run, and what is public."""

import ast
import re
from pathlib import Path

import pytest

import apspstore

ROOT = Path(__file__).parent.parent
PACKAGE = Path(apspstore.__file__).parent
REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def layers():
    """Each part's place in the table of the contributors' page."""
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`\w.*?) \|", page, re.MULTILINE)
    return {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "apspstore":
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("apspstore."):
            yield node.module.split(".")[1]


def test_imports_point_down():
    place = layers()
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(place)
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*.py")):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path):
            if part in place and part != own and place[part] <= place.get(own, len(place)):
                upward.append((path.name, part))
    assert not upward


@pytest.mark.parametrize("owner", ["module", "store", "loc"])
def test_every_public_name_is_in_the_reference(build, owner):
    store = build([(0, 1)])
    names = dir({"module": apspstore, "store": store, "loc": store.loc}[owner])
    public = [name for name in names if not name.startswith("_")]
    assert public
    assert [name for name in public if not re.search(rf"[`.]{name}\b", REFERENCE)] == []
