"""`apspstore labels`, writing a label file and answering from one."""

import json
from pathlib import Path

import pytest

from apspstore import labels


@pytest.mark.parametrize(
    "question",
    ["Bern Genf", "Bern Chur", "Basel", "--pairs pairs.csv", "Bern Genf --json", "Chur --json"],
)
def test_a_label_file_answers_as_its_store_does(cli, roads, question):
    Path("pairs.csv").write_text("Bern,Genf\nDavos,Chur\nChur,Bern\n")
    cli("labels", roads, "constant-time", "labels.h5")
    assert cli("labels", "labels.h5", *question.split()) == cli("query", roads, *question.split())


def test_a_label_file_says_what_it_holds(cli, roads):
    outcome = cli.run("labels", roads, "auto", "auto.h5")
    assert outcome.err == f"apspstore: note: the scheme is {labels.load('auto.h5').scheme}\n"
    cli("labels", roads, "euler", "half.hdf5", "--half")
    assert cli("labels", "half.hdf5") == "5 labels of the scheme euler --half\n"
    facts = json.loads(cli("labels", "half.hdf5", "--json"))
    assert facts == {"scheme": "euler", "options": {"half": True}, "nodes": 5}


def test_mistakes_are_explained(cli, roads):
    cli("labels", roads, "walk", "labels.h5")
    assert "pass --overwrite" in cli.error("labels", roads, "walk", "labels.h5")
    assert "no node is named 'Zug'" in cli.error("labels", "labels.h5", "Bern", "Zug")
    assert "not JSON" in cli.error("labels", roads, "walk", "new.h5", "--json", status=2)
    assert "apspstore query" in cli.error("labels", roads, "--pairs", "roads.csv", status=2)
    assert "not both" in cli.error("labels", "labels.h5", "Bern", "--pairs", "-", status=2)
    assert "keeps the options" in cli.error("labels", "labels.h5", "--half", status=2)
    Path("labels.h5").write_bytes(Path("labels.h5").read_bytes()[:-1] + b"\1")
    assert "is damaged" in cli.error("labels", "labels.h5", "Bern", "Genf")
