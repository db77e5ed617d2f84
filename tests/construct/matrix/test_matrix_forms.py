"""Matrices in text, and arrays that are not the distances they seem."""

import gzip
import random
import warnings

import h5py
import networkx as nx
import numpy as np
import pytest

import apspstore
from apspstore import Error, InputError, InputWarning
from apspstore.construct.matrix.source import open_matrix
from apspstore.construct.resources import Resources
from apspstore.container.paths import Output
from tests.sources.formats.test_every_format import SAVED, mutate
from tests.sources.support import read, workbook, zipped

FULL = np.array([[0, 1.5, 2], [1.5, 0, 4], [2, 4, 0]])
TSV = "\tA\tB\tC\nA\t0\t1.5\t2\nB\t1.5\t0\t4\nC\t2\t4\t0\n"
PHYLIP = "   3\nA         \nB          1.5\nC          2.0  4.0\n"


@pytest.fixture
def opened(tmp_path):
    """The names and the distances that a conversion would store."""

    def read_matrix(source, triangle=None):
        if isinstance(source, str | bytes):
            (tmp_path / "m").write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / "m"
        output, resources = Output(tmp_path / "s.h5", False), Resources(1, None, None, False)
        with open_matrix(source, None, None, output, resources, triangle) as matrix:
            rows = [matrix.rows(range(at, at + 1))[0].tolist() for at in range(matrix.n)]
            return list(matrix.names), rows

    return read_matrix


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (TSV, "ABC"),
        (gzip.compress(TSV.encode(), mtime=0), "ABC"),
        (zipped({"m.tsv": TSV}), "ABC"),
        (
            workbook(
                [["", *"ABC"], *([name, *row] for name, row in zip("ABC", FULL, strict=True))]
            ),
            "ABC",
        ),
        ('"A" "B" "C c"\n"A" 0 1.5 2\n"B" 1.5 0 4\n"C c" 2 4 0\n', ["A", "B", "C c"]),
        ("Roads;;;\n\nkm;A;B;C;\nA;0;1,5;2;\nB;1,5;0;4;\nC;2;4;0;\n;;;\n", "ABC"),
        ("A,B,C\n0,1.5,2\n1.5,0,4\n2,4,0\n", "ABC"),
        ("A,0,1.5,2\nB,1.5,0,4\nC,2,4,0\n", "ABC"),
        (",7,8,9\n7,0,1.5,2\n8,1.5,0,4\n9,2,4,0\n", [7, 8, 9]),
        ("0,1,2\n0,1.5,2\n1.5,0,4\n2,4,0\n", [0, 1, 2]),
        ("# saved\n0 1.5 2\n1.5 0 4\n2 4 0\n", [0, 1, 2]),
        ("0\n1.5 0\n2 4 0\n", [0, 1, 2]),
        (",A,B,C\nA,,,\nB,1.5,,\nC,2,4,\n", "ABC"),
        (",A,B,C\nA,-,1.5,2\nB,NA,-,4\nC,NA,NA,-\n", "ABC"),
        ("A\nB\t1.5\nC\t2\t4\n", "ABC"),
        (",A\tx,B,C\n0,0,1.5,2\n1,1.5,0,4\n2,2,4,0\n", ["A\tx", "B", "C"]),
        (PHYLIP, "ABC"),
        ("3\nA 0 1.5\n  2\nB 1.5 0\n  4\nC 2 4\n  0\n", "ABC"),
        ("3\nA 0\nB 1.5 0\nC 2 4 0\n", "ABC"),
        ("3\nA 1.5 2\nB 4\nC\n", "ABC"),
        ("3\nSeq 1     \nSeq 2     1.5\nLongername2 4\n", ["Seq 1", "Seq 2", "Longername"]),
    ],
    ids=range(21),
)
def test_text(opened, text, names):
    assert opened(text) == (list(names), FULL.tolist())


@pytest.mark.parametrize("text", [TSV, PHYLIP], ids=["tsv", "phylip"])
def test_build_points_to_from_matrix_which_reads_it(opened, tmp_path, text):
    with pytest.raises(InputError, match=r"a matrix.*from_matrix"):
        read(text)
    for save in SAVED.values():
        assert opened(save(text)) == (list("ABC"), FULL.tolist())
    with apspstore.from_matrix(tmp_path / "m", tmp_path / "s.h5") as store:
        assert (store.loc["C", "B"], store.directed) == (4, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\nb c 2\nc d 3\nd e 4\ne f 5\n", "apspstore.build"),
        (TSV.replace("\t4\t0", "\tfar\t0"), "line 4: .*'far'"),
        (TSV.replace("\t4\t0", "\t4"), "line 4: expected 3"),
        (TSV.replace("\t4\t0", "\t4,000\t0"), "mix commas and points"),
        (TSV.replace("A\tB\tC", "X\tY\tZ"), "origins and destinations differ"),
        (TSV.replace("A\tB\tC", "A\tC\tB"), "one order"),
        (PHYLIP.replace("3", "4"), "declares 4 rows"),
        (PHYLIP.replace("3", "9" * 12), "limit"),
        ("", "empty"),
    ],
)
def test_bad_text(opened, text, message):
    with pytest.raises(InputError, match=message):
        opened(text)


@pytest.mark.parametrize("text", [TSV, PHYLIP], ids=["tsv", "phylip"])
def test_fuzz(opened, text):
    rng, outcomes = random.Random(0), set()
    for _ in range(200):
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                names, rows = opened(mutate(text.encode(), rng))
            outcomes.add(np.shape(rows) == (len(names),) * 2)
        except Error:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("half", [np.triu(FULL), np.tril(FULL)])
def test_a_triangle_beside_zeros(opened, half):
    with pytest.warns(InputWarning, match="triangle of a symmetric"):
        assert opened(half)[1] == FULL.tolist()
    assert opened(half, triangle=True)[1] == FULL.tolist()
    assert opened(half, triangle=False)[1] == half.tolist()


@pytest.mark.parametrize("graph", [nx.path_graph(3), nx.karate_club_graph()])
def test_an_adjacency_matrix(opened, graph):
    with pytest.warns(InputWarning, match=r"adjacency.*build"):
        opened(nx.to_numpy_array(graph))


def test_matlab_keeps_columns_together(opened, tmp_path):
    shown = FULL + np.triu(FULL)
    with h5py.File(tmp_path / "d.mat", "w", userblock_size=512) as file:
        file.create_dataset("D", data=shown.T).attrs["MATLAB_class"] = np.bytes_("double")
    assert opened(tmp_path / "d.mat")[1] == shown.tolist()
