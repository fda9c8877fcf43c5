from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture
def solve(uq_cli, write_case):
    """`solve(text, *flags)` runs `uq tree --json` on a tree in XML or TOML."""

    def run(text, *flags):
        name = "tree.xml" if text.lstrip().startswith("<") else "tree.toml"
        return uq_cli("tree", write_case(text, name), *flags, "--json")

    return run
