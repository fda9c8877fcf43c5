"""The wheel holds all that a run needs, the shipped cases included."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_motor_case_runs_from_the_wheel(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment)

    assert str(tmp_path) in python("-c", "import uq; print(uq.__file__)").decode()
    python("-m", "uq", "example", "motor_case")
    result = json.loads(python("-m", "uq", "run", "motor_case.toml", "--out", "out", "--json"))
    assert result["limit_states"]["yielding"]["pf"] == pytest.approx(8.819e-4, rel=0.1)
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000
