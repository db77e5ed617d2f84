"""The outcomes of past runs, kept as JSON so that a part can be run again."""

import json
from pathlib import Path
from typing import NamedTuple

from bench.peers.referee import Outcome


class Result(NamedTuple):
    """One graph, and the outcomes by contestant."""

    n: int
    pairs: int
    kind: str
    conditions: str  # the machine, the versions and the rules
    outcomes: dict[str, Outcome]

    def bits_a_pair(self, outcome: Outcome) -> float | None:
        return None if outcome.nbytes is None else 8 * outcome.nbytes / self.pairs


Results = dict[str, Result]


def load(path: Path) -> Results:
    results = {}
    for graph, fields in (json.loads(path.read_text()) if path.exists() else {}).items():
        outcomes = {name: Outcome(**each) for name, each in fields.pop("outcomes").items()}
        results[graph] = Result(**fields, outcomes=outcomes)
    return results


def save(results: Results, path: Path) -> None:
    plain = {
        graph: result._asdict()
        | {"outcomes": {name: each._asdict() for name, each in result.outcomes.items()}}
        for graph, result in results.items()
    }
    path.write_text(json.dumps(plain, indent=1))
