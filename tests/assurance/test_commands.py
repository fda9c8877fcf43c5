"""What the five commands have in common: refusals and kept reports."""

import json
import shlex

import pytest

ENGINE = "engine --thrust 2000 --burn-time 346"
TABLES = {
    "log.csv": "vehicle,date,outcome\n<script>$a$,2001,F\n<script>$a$,2002,S\nB,2003,S\n",
    "times.csv": "time (<script>)\n5\n40\n43\n175\n389\n",
    "trials.csv": "trials,failures\n14,5\n19,3\n15,4\n",
    "firings.csv": "planned,duration,outcome\n10,10,S\n10,4,F\n30,30,S\n",
    "engines.csv": "engine,thrust,tests,rate\n<script>$a$,1,10,1e-3\nB,1,99,2e-4\n_C,1,300,1e-5\n",
}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (f"{ENGINE} --reliability 1", "no finite number of tests, gives certainty"),
        (f"{ENGINE} --reliability 95", "For 95 % write 0.95"),
        (f"{ENGINE} --reliability nan", "above 0 and below 1"),
        (f"{ENGINE} --reliability 0.9 --tests 5", "either"),
        (f"{ENGINE} --tests 0", "whole number from 1"),
        (f"{ENGINE} --tests 9 --f1 new-concpt", "Did you mean 'new-concept'"),
        (f"{ENGINE} --tests 9 --mass '3 m'", "--mass"),
        (f"{ENGINE} --tests 9 --grid 1500,-1", "thrust must be a positive"),
        ("engine --thrust 2,000 --burn-time 346 --tests 9", "could be misread"),
        ("launch --successes 6 --launches 5", "more successes (6) than launches (5)"),
        ("launch --successes -1 --launches 5", "whole number"),
        ("launch --successes 1", "--launches"),
        ("launch --record SXS", "not a record"),
        ("launch --record 999999S", "1 to 5,000 flights"),
        ("launch --record S --prior 0,1", "must be a positive"),
        ("launch --record S --prior-mean 0.9 --prior-std 0.5", "must be below 0.3"),
        ("launch --record S --prior world --design-reliability 0.9", "give one of"),
        ("launch --record S --next 0", "flights ahead"),
        ("demonstrate --confidence 0.9 --successes 6 --trials 5", "more successes"),
        ("demonstrate --confidence 0.9 --reliability 1", "certainty"),
        ("demonstrate --confidence 90 --reliability 0.9", "write 0.9"),
        ("demonstrate --confidence 0.9 --reliability 0.99999999999", "over 1,000,000,000 trials"),
        ("demonstrate --confidence 0.9", "give one of"),
        ("backtest absent.csv --from 1990", "no such file"),
    ],
)
def test_impossible_input(uq_cli, line, reason):
    run = uq_cli(*shlex.split(line))
    assert (run.status, run.out) == (2, "")
    assert reason in run.err


@pytest.mark.parametrize(
    "line",
    [
        f"{ENGINE} --reliability 0.95 --baselines engines.csv",
        "launch --record F3SF10S --prior diffuse",
        "launch --successes 0 --launches 0",
        "backtest log.csv --from 2002",
        "demonstrate --confidence 0.9 --reliability 0.9 --failures 1",
        "demonstrate --confidence 0.9 --successes 0 --trials 3",
        "demonstrate --confidence 0.9 --log firings.csv",
        "growth times.csv",
        "growth trials.csv",
    ],
)
def test_the_kept_report(uq_cli, tmp_path, line):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    run = uq_cli(*line.split(), "--out", "kept")
    page = (tmp_path / "kept/report.html").read_text("utf-8")
    assert run.status == 0
    assert "data:image/svg+xml" in page
    assert "<script>" not in page
    warnings = json.loads((tmp_path / "kept/result.json").read_text())["warnings"]
    assert run.err.count("Warning:") == len(warnings)
    assert ("<h2>Warnings</h2>" in page) == bool(warnings)
