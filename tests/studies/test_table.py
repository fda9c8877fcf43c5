"""`uq sample`, and the `table` provider that reads the results back."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

CASE = """
variables.a = { dist = "normal", mean = 0, std = 1 }
variables.b = { dist = "normal", mean = 0, std = 1 }
constants.c = 2
limit_states.g = "%s - y"

[model]
provider = "table"
file = "runs.csv"
outputs = ["y"]
output_units = { y = "mm" }
"""


def fill(path, solve):
    """Play the outside solver: `solve` gets each row's inputs, and gives the last column."""
    header, *rows = csv.reader(Path(path).read_text().splitlines())
    for row in rows:
        row[-1] = solve(**{h.split()[0]: float(x) for h, x in zip(header[:-1], row, strict=False)})
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def with_model(case, table):
    case.write_text(
        re.sub(
            r"\[model\][^\[]*?(\n\n|\Z)|\[model\].*",
            table + "\n\n",
            case.read_text(),
            count=1,
            flags=re.DOTALL,
        )
    )


@pytest.fixture
def motor(uq_cli, lame, tmp_path):
    """The motor case, with 15 outside solves that were printed to six digits."""
    uq_cli("example", "motor_case")
    plan = uq_cli("sample", "motor_case.toml", "--json").json
    fill(
        plan["file"],
        lambda inner_diameter, thickness, **_: f"{lame(inner_diameter, thickness):.6g}",
    )
    with_model(tmp_path / "motor_case.toml", plan["model"])
    return plan


def test_the_motor_case_from_15_outside_solves(motor, uq_cli):
    strata = norm.cdf([point["thickness"] for point in motor["points"]], 2.455, 0.016) * 15
    assert sorted(strata.astype(int)) == list(range(15))
    run = uq_cli("run", "motor_case.toml", "--json")
    assert (run.status, run.json["model_calls"], run.json["reused_calls"]) == (0, 0, 15)
    for name, exact in (("three_sigma", 1.9095e-2), ("yielding", 8.819e-4)):
        assert run.json["limit_states"][name]["pf"] == pytest.approx(exact, rel=0.02)
    assert run.json["outputs"]["cylinder_von_mises"]["unit"] == "MPa"


def test_other_studies_use_the_table_and_do_not_trust_it_far_out(motor, uq_cli, motor_pf):
    shares = uq_cli("sensitivity", "motor_case.toml", "--json").json["indices"]
    assert shares["cylinder_von_mises"]["first"]["thickness"] > 0.98
    flags = ("--vary", "thickness", "--between", 2.4, 3.2, "--limit-state", "yielding", "--json")
    near = uq_cli("design", "motor_case.toml", *flags, "--target-pf", 8e-4).json
    exact = brentq(lambda wall: motor_pf(wall) - 8e-4, 2.4, 3.2)
    assert near["value"] == pytest.approx(exact, rel=1e-3)
    far = uq_cli("design", "motor_case.toml", *flags, "--target-pf", 1e-6)
    assert far.status == 3 and "extrapolation" in far.err


def test_failure_outside_the_data_is_flagged_and_the_next_points_settle_it(write_case, uq_cli):
    def solve(a, b, c):
        return a + 0.1 * c * b + 0.3 * np.logaddexp(0, 2 * (a - 3))

    case = write_case(CASE % 4.5)
    assert "uq sample" in uq_cli("run", case).err
    fill(uq_cli("sample", case, "--json").json["file"], solve)
    run = uq_cli("run", case, "--json")
    assert run.status == 3 and "outside the points that were run" in run.err
    assert all(point["a"] > 3 for point in run.json["limit_states"]["g"]["next_points"])
    for _ in range(2):
        plan = uq_cli("sample", case, "--json").json
        fill(plan["file"], solve)
        with_model(case, plan["model"])
    b = np.linspace(-8, 8, 161)
    edge = [brentq(lambda a, b=b: solve(a, b, 2) - 4.5, 0, 9) for b in b]
    run = uq_cli("run", case, "--json")
    assert run.status == 0 and run.json["reused_calls"] == 25
    assert run.json["limit_states"]["g"]["pf"] == pytest.approx(
        0.1 * norm.pdf(b) @ norm.sf(edge), rel=0.05
    )


def test_results_are_never_overwritten_and_failed_rows_are_counted(write_case, uq_cli):
    case = write_case(CASE % 1.5)
    uq_cli("sample", case)
    assert "0 rows with results" in uq_cli("run", case).err
    fill("runs.csv", lambda a, b, c: "FAILED" if b > 1.5 else "" if b < -1.5 else a)
    before = Path("runs.csv").read_text()
    assert uq_cli("sample", case, "--csv", "runs.csv").status == 2
    assert Path("runs.csv").read_text() == before
    found = uq_cli("run", case, "--json").json
    low, high = found["limit_states"]["g"]["ci95"]
    assert found["failed_calls"] == 2 and low < norm.sf(1.5) and high > 0.19


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("constants.c = 2", "constants.c = 3", "has c = 2, and the case has 3"),
        ("constants.c = 2", 'variables.c = {dist="normal", mean=2, std=1}', "effect is unknown"),
        ('["y"]', '["y", "z"]', "no column is named 'z'"),
    ],
)
def test_a_table_that_does_not_fit_the_case_is_refused(write_case, uq_cli, old, new, message):
    uq_cli("sample", write_case(CASE % 1.5))
    fill("runs.csv", lambda a, b, c: a + b)
    run = uq_cli("run", write_case((CASE % 1.5).replace(old, new)))
    assert run.status == 2 and message in run.err


def test_a_mistyped_row_is_named(write_case, uq_cli):
    uq_cli("sample", case := write_case(CASE % 12))
    slips = iter([1, 1, 10, *[1] * 12])
    fill("runs.csv", lambda a, b, c: (10 + a + b) * next(slips))
    a = float(Path("runs.csv").read_text().splitlines()[3].split(",")[0])
    assert f"Check the run at a = {a:.6g}" in uq_cli("run", case).err


def test_a_column_in_another_unit_is_noticed(write_case, uq_cli):
    uq_cli("sample", write_case((CASE % 2).replace("mean = 0", "mean = 1000", 1)))
    fill("runs.csv", lambda a, b, c: a / 1000 + b)
    run = uq_cli("run", write_case(CASE % 2))
    assert run.status == 3 and "head the column `a (UNIT)`" in run.err


def test_a_misspelt_column_is_not_passed_over(motor, uq_cli):
    table = Path(motor["file"])
    table.write_text(table.read_text().replace("thickness", "thicknes"))
    run = uq_cli("run", "motor_case.toml")
    assert run.status == 2 and "If it is thickness, rename it" in run.err


def test_columns_are_converted_and_a_rough_response_is_not_trusted(write_case, uq_cli):
    rng = np.random.default_rng(1)
    a = rng.normal(size=30) * 1.5
    case = (CASE % "1").replace("std = 1 }", 'std = 1, unit = "m" }').replace("1 - y", "2 - y")
    for y, converged in ((a, True), (rng.normal(size=30), False)):
        np.savetxt("runs.csv", np.c_[1000 * a, y], delimiter=",", header="a (mm),y", comments="")
        found = uq_cli("run", write_case(case), "--json").json
        assert found["limit_states"]["g"]["converged"] == converged
        if converged:
            assert found["limit_states"]["g"]["pf"] == pytest.approx(norm.sf(2), rel=0.02)
    assert any("leave-one-out" in warning for warning in found["warnings"])
