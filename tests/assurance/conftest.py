import csv
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def data():
    return DATA


@pytest.fixture(scope="session")
def rows():
    """`rows("engines")` gives a table of the papers, read without the code under test."""
    return lambda name: list(csv.DictReader((DATA / f"{name}.csv").read_text().splitlines()))
