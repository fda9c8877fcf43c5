"""`uq batch`"""

import csv
import re

import numpy as np
import pytest
from scipy.stats import norm

import uq
from uq.studies.sweep import read_sweep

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


@pytest.mark.parametrize("values", ["9,5;10,5", "9,5, 10,5", "9,5 10,5", "1,000,2,000 N", "1:1:9"])
def test_a_sweep_that_would_be_misread_runs_nothing(values):
    with pytest.raises(uq.InputError, match=r"takes a point|not a step"):
        read_sweep(f"load={values}")
    assert read_sweep("load=1,0,0.5, 100") == {"load": ["1", "0", "0.5", "100"]}


def test_a_sweep_takes_a_std_and_its_grid_is_drawn(write_case):
    case = uq.load(write_case(FORMULA.replace("std = 1", "cov = 0.1")))
    result = uq.batch(case, sweep={"load.std": ["500 N", 2], "strength": [12, 14]}, method="form")
    assert [run.limit_states["g"].beta for run in result.runs] == pytest.approx([4, 8, 1, 2])
    (cells,) = result.plot().axes[0].images
    assert np.asarray(cells.get_array()) == pytest.approx(norm.sf([[4, 1], [8, 2]]), rel=1e-3)


def test_a_warning_names_its_runs_by_what_they_share(write_case):
    def named(**sweep):
        warnings = uq.batch(write_case(FORMULA), sweep=sweep, method="form").warnings
        return [text.partition(": ")[0] for text in warnings if "nearly always" in text]

    assert named(strength=[1, 14], load=[9, 10]) == ["strength=1"]
    assert named(strength=[0, 0.5, 1, 1.5, 2, 2.5, 3, 14]) == [
        "strength=0; strength=0.5; strength=1; strength=1.5; strength=2 and 2 more"
    ]


def test_the_table_calls_form_an_approximation_and_breaks_no_name(write_case, uq_cli):
    files = [write_case(FORMULA, f"{'long_' * 18}{k}.toml").name for k in (1, 2)]
    lines = uq_cli("batch", *files, "--method", "form", "--out", "out").out.splitlines()
    assert [line.split()[0] for line in lines if "approximation" in line] == files


def test_a_sweeps_report_has_its_cases_title_block(write_case, tmp_path):
    case = write_case(f"{FORMULA}report.document = 'SR-104'")
    result = uq.batch(case, sweep="load=9,10", method="form")
    assert "SR-104" in result.report(tmp_path).read_text("utf-8")


def test_seeds_of_a_sweep_are_independent_runs(shell_case, uq_cli):
    case = shell_case('echo "y = $1"', limit="2 - y")
    flags = ("--failed-runs", "safe", "--batch", 4, "--tolerance", 0.5, "--json")
    runs = uq_cli("batch", case, "--sweep", "seed=1,2", "--out", "out", *flags).json["runs"]
    alone = uq_cli("run", case, "--seed", 2, *flags).json
    assert [(run["seed"], run["reused_calls"]) for run in runs] == [(1, 0), (2, 0)]
    assert runs[1]["limit_states"] == alone["limit_states"]
    assert (
        "also given as a flag"
        in uq_cli("batch", case, "--sweep", "seed=1,2", "--seed", 3, *MC, 9).err
    )


def test_a_sweep_takes_a_models_setting_and_a_verdict_sets_the_status(write_case, uq_cli, tmp_path):
    model = 'model = { provider = "launch", successes = 98, launches = 98 }\n'
    case = write_case(f'{model}limit_states.g = "margin"\nrequirements.g = {{ pf = 0.1 }}')
    done = uq_cli(
        "batch", case, "--sweep", "successes=48,98", "--sweep", "model.prior=uniform", *MC, 20_000
    )
    found = [run["limit_states"]["g"] for run in done.json["runs"]]
    assert [e["pf"] for e in found] == pytest.approx([0.51, 0.01], rel=0.15)
    assert [e["verdict"] for e in found] == ["not met", "met"] and done.status == 4
    page = (tmp_path / done.json["runs"][0]["folder"] / "report.html").read_text("utf-8")
    text = re.sub("<.*?>", "", page)
    assert "uq batch case.toml --sweep successes=48 --sweep model.prior=uniform" in text
