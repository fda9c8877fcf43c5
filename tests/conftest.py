import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from uq.cli.app import main  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def _absent(what):
    """Skip for want of something optional, except in CI, where everything must run."""
    (pytest.fail if os.environ.get("FAILPROB_TEST_ALL") else pytest.skip)(f"{what} is absent")


@pytest.fixture(scope="session")
def shared():
    """The reference data that lies beside a full checkout."""
    if not (ROOT.parent / "shared" / "tables").is_dir():
        _absent("the reference data")
    return ROOT.parent / "shared"


@pytest.fixture(scope="session")
def program():
    """`program("ccx")` gives the path of an optional program."""
    return lambda name: shutil.which(name) or _absent(name)


@pytest.fixture(scope="session")
def cases():
    return ROOT / "cases"


@dataclass
class Invocation:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def uq_cli(capsys, tmp_path, monkeypatch):
    """`uq_cli("run", path, "--json")` runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Invocation(stop.value.code or 0, *capsys.readouterr())

    return invoke


@pytest.fixture
def write_case(tmp_path):
    """`write_case(text)` saves a case file and gives its path."""

    def write(text, name="case.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
