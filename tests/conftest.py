import itertools
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import apspstore

# Seeded, and with no deadline since the first example may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real graphs (`graphs/`, `formats/`, `answers/`), if one was given."""
    folder = os.environ.get("APSPSTORE_REAL_DATA")
    if not folder:
        pytest.skip("needs real graphs: set APSPSTORE_REAL_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """`apspstore.build`, to a new file each time."""
    folder, numbers = tmp_path_factory.mktemp("stores"), itertools.count()
    return lambda source, **options: apspstore.build(
        source, folder / f"{next(numbers)}.h5", **options
    )


@pytest.fixture
def two_threads(monkeypatch):
    """For passes over a store, whose memory grows with the number of threads."""
    monkeypatch.setattr("apspstore.base.threads.thread_count", lambda: 2)
