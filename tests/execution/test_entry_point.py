"""The manual's third-party provider, laid out as an installer would leave it."""

import math
import re
import tomllib

import pytest

CASE = """
variables.length = { dist = "normal", mean = 1, std = 1e-6, unit = "m" }
constants.diameter = "2 cm"
model = { provider = "column", ends = "fixed" }
limit_states.g = "buckling_load"
"""


def test_the_documented_provider_runs_in_workers(cases, write_case, mc, tmp_path, monkeypatch):
    page = (cases.parent / "docs" / "models.md").read_text("utf-8")
    code = re.search(r"file=column_model.py\n(.*?)```", page, re.DOTALL)[1]
    declared = tomllib.loads(re.search(r"(\[project.entry-points.*?)```", page, re.DOTALL)[1])
    ((group, entries),) = declared["project"]["entry-points"].items()
    (info := tmp_path / "site" / "column_model-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: column-model\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[{group}]\ncolumn = {entries['column']}\n")
    (info.parent / "column_model.py").write_text(code)
    monkeypatch.syspath_prepend(info.parent)

    load = mc(write_case(CASE), 20, "--jobs", 2).json["outputs"]["buckling_load"]
    euler = 4 * math.pi**2 * 210e3 * (math.pi * 20**4 / 64) / 1000**2
    assert (load["mean"], load["unit"]) == (pytest.approx(euler, rel=1e-5), "N")
    assert mc(write_case(CASE), 20).json["reused_calls"] == 20
    assert "Did you mean 'column'" in mc(write_case(CASE.replace("column", "colum")), 5).err
