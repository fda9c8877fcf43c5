"""A third-party provider, laid out as an installer would leave it."""

import math

import pytest

COLUMN = """
import numpy as np

from uq.providers import Input, Outcome, Provider, Settings


class Column(Provider):
    inputs = (Input("length", "mm"), Input("diameter", "mm"), Input("modulus", "MPa", 210e3))
    outputs = {"buckling_load": "N"}

    def __init__(self, settings: Settings):
        ends = settings.choice("ends", ["pinned", "fixed"], "pinned")
        self.factor = 1.0 if ends == "pinned" else 4.0

    def evaluate(self, inputs):
        inertia = np.pi * inputs["diameter"] ** 4 / 64
        load = self.factor * np.pi**2 * inputs["modulus"] * inertia / inputs["length"] ** 2
        return Outcome({"buckling_load": load})
"""
CASE = """
variables.length = { dist = "normal", mean = 1, std = 1e-6, unit = "m" }
constants.diameter = "2 cm"
model = { provider = "column", ends = "fixed" }
limit_states.g = "buckling_load"
"""


def test_a_packages_provider_runs_in_workers(write_case, mc, tmp_path, monkeypatch):
    (info := tmp_path / "site" / "column_model-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: column-model\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[failprob.providers]\ncolumn = column_model:Column\n")
    (info.parent / "column_model.py").write_text(COLUMN)
    monkeypatch.syspath_prepend(info.parent)

    load = mc(write_case(CASE), 20, "--jobs", 2).json["outputs"]["buckling_load"]
    euler = 4 * math.pi**2 * 210e3 * (math.pi * 20**4 / 64) / 1000**2
    assert (load["mean"], load["unit"]) == (pytest.approx(euler, rel=1e-5), "N")
    assert mc(write_case(CASE), 20).json["reused_calls"] == 20
    assert "Did you mean 'column'" in mc(write_case(CASE.replace("column", "colum")), 5).err
