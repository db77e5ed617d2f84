import io

import pytest

from apspstore.sources import load


@pytest.mark.parametrize(
    ("text", "nodelist", "root"),
    [
        ("((a:1,b:2)ab:1,c:4)top;", None, "top"),
        ("((a:1,b:2)ab:1,c:4)top;", ["c", "top", "a", "ab", "b"], "top"),
        ("((4:1,3:2)2:1,1:4)0;", None, 0),
        ("a;", None, "a"),
    ],
)
def test_the_origin_has_the_position_of_the_root(text, nodelist, root):
    graph = load(io.StringIO(text), format="newick", nodelist=nodelist)
    assert type(graph.origin["root"]) is int
    assert graph.names[graph.origin["root"]] == root
