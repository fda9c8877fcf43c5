"""`uq batch`"""

import csv

import pytest
from scipy.stats import norm

from uq.studies.batch import read_sweep

FORMULA = """
variables.load = { dist = "normal", mean = 10, std = 1, unit = "kN" }
constants.strength = "12 kN"
limit_states.g = "strength - load"
"""
MC = ("--out", "out", "--method", "mc", "--json", "--samples")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("uq.report.figures.render", lambda plot: b"<svg></svg>")


def test_a_sweep_covers_the_grid(write_case, uq_cli, tmp_path):
    sweeps = ("--sweep", "strength=11000 N,12 kN", "--sweep", "load=9:10:3")
    run = uq_cli("batch", write_case(FORMULA), *sweeps, *MC, 200_000)
    exact = [norm.sf(strength - load) for strength in (11, 12) for load in (9, 9.5, 10)]
    found = [one["limit_states"]["g"]["pf"] for one in run.json["runs"]]
    assert run.status == 0 and found == pytest.approx(exact, rel=0.15)
    assert run.json["runs"][1]["values"] == {"strength": "11000 N", "load": 9.5}
    rows = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    assert [float(row["pf"]) for row in rows] == found
    assert all((tmp_path / one["folder"] / "report.html").exists() for one in run.json["runs"])


def test_bad_cases_do_not_stop_the_rest_and_the_batch_resumes(
    shell_case, write_case, uq_cli, numbers, tmp_path
):
    good = shell_case('echo "y = $1"', limit="y")
    (tmp_path / "sub").mkdir()
    namesake = write_case(FORMULA, "sub/case.toml")
    cases = (write_case("[variables", "=typo.toml").name, shell_case("exit 3", name="broken"), good)
    first = uq_cli("batch", *cases, namesake, *MC, 30, "--jobs", 3)
    typo, broken, fine, other = first.json["runs"]
    assert first.status == 1 and set(typo) == set(broken) == {"case", "error"}
    assert "not valid TOML" in typo["error"] and "exit status 3" in broken["error"]
    assert fine["model_calls"] == 30 and fine["folder"] != other["folder"]
    assert "\n'=typo.toml," in (tmp_path / "out" / "results.csv").read_text()
    again = uq_cli("batch", *cases, *MC, 30).json["runs"][2]
    assert again["model_calls"] == 0 and numbers(again) == numbers(fine)


def test_cases_keep_the_pool_busy_together(shell_case, uq_cli, tmp_path):
    # Each call waits for the other case's, so neither could finish alone.
    script = 'touch {0}/{1}.log; until [ -e {0}/{2}.log ]; do sleep 0.01; done; echo "y = $1"'
    cases = [
        shell_case(script.format(tmp_path, one, other), "timeout = 20", name=one)
        for one, other in ("pq", "qp")
    ]
    runs = uq_cli("batch", *cases, *MC, 1, "--jobs", 2).json["runs"]
    assert [(run["model_calls"], run["failed_calls"]) for run in runs] == [(1, 0)] * 2


def test_a_sweep_that_the_model_does_not_see_costs_one_run(shell_case, uq_cli):
    case = shell_case('echo "y = $1"', 'inputs = ["a", "b"]\n[constants]\ncap = 1', "cap - y")
    runs = uq_cli("batch", case, "--sweep", "cap=0,1,2", *MC, 20, "--jobs", 3).json["runs"]
    assert [run["model_calls"] for run in runs] == [20, 0, 0]


def test_a_last_unit_is_that_of_the_whole_list():
    assert read_sweep(["t=2,3 mm", "p=1 bar,2,3 Pa"]) == {
        "t": ["2 mm", "3 mm"],
        "p": ["1 bar", "2", "3 Pa"],
    }


@pytest.mark.parametrize(
    "sweep", ["load", "load=", "load=1:2", "load=1:2:1", "load=a,b", "load=1:2:99999999", "lod=1"]
)
def test_a_bad_sweep_is_refused(write_case, uq_cli, sweep):
    run = uq_cli("batch", write_case(FORMULA), "--sweep", sweep, *MC, 10)
    assert run.status == 2 and ("--sweep" in run.err or "Did you mean 'load'" in run.err)
