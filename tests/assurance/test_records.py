"""Logs whose rows are not one full test each, and tables that contradict themselves."""

import pytest
from pytest import approx
from scipy import stats

ENGINE = ("engine", "--thrust", 2000, "--burn-time", 346, "--reliability", 0.95, "--baselines")


@pytest.mark.parametrize(
    "text",
    [
        "kind,tests,failures\nengine,12,0\nstage,5,2\nqualification,1,0\nflight,1,0\n",
        "kind,No. of tests,Passed\nengine,12,12\nstage,5,3\nother,2,2\n",
        "outcome,count\nS,12\nS,5\nF,2\n",
        "count,passed\n12,1\n5,1\n2,0\n",
        "시험결과,횟수\n성공,17\n실패,2\n",
    ],
)
def test_a_row_may_stand_for_several_tests(uq_cli, write_case, text):
    found = uq_cli("demonstrate", "--confidence", 0.5, "--log", write_case(text, "t.csv"), "--json")
    assert (found.json["successes"], found.json["trials"]) == (17, 19)


def test_a_record_by_its_failures(uq_cli):
    found = uq_cli("demonstrate", "--confidence", 0.5, "--failures", 2, "--trials", 19, "--json")
    assert found.json["lower_bound"] == approx(0.86173, abs=5e-6)


def test_a_risk_given_for_a_confidence(uq_cli):
    run = uq_cli("demonstrate", "--confidence", 0.05, "--reliability", 0.95)
    assert "write --confidence 0.95" in run.err


def test_durations_without_plans(uq_cli, write_case):
    log = write_case("burn time (s),count,result\n10,30,S\n60,4,S\n100,1,F\n", "t.csv")
    run = uq_cli("demonstrate", "--confidence", 0.9, "--log", log, "--mission-time", 60, "--json")
    assert "1 failure later than 60 s" in run.err
    # Five tests ran the whole burn, and one of 35 shutdowns failed.
    product = stats.beta(5, 1).rvs(200_000, 1) * stats.beta(35, 1).rvs(200_000, 2)
    assert (product < run.json["lower_bound"]).mean() == approx(0.1, abs=0.003)


def test_growth_refuses_failures_counted_by_period(uq_cli, write_case):
    run = uq_cli("growth", write_case("time,failures\n100,5\n200,3\n300,2\n400,1\n", "t.csv"))
    assert run.status == 2
    assert "counted by period" in run.err


@pytest.mark.parametrize(
    "text",
    ["failure,at\n1,5\n2,40\n3,43\n", "at,outcome\n5,F\n20,S\n40,F\n43,F\n"],
    ids=["numbered", "among successes"],
)
def test_growth_counts_only_failures(uq_cli, write_case, text):
    assert (
        uq_cli("growth", write_case(text, "t.csv"), "--column", "at", "--json").json["failures"]
        == 3
    )


def test_growth_weighs_counted_trials(uq_cli, write_case):
    found = uq_cli("growth", write_case("outcome,count\nF,2\nS,5\nF,1\nS,20\n", "t.csv"), "--json")
    assert (found.json["trials"], found.json["failures"]) == ([2, 5, 1, 20], [2, 0, 1, 0])


def test_a_rate_in_another_unit_than_its_reliability_shows(uq_cli, write_case):
    text = (
        "thrust,tests,burn time,reliability,rate\n1079,140,346,0.857,1.6\n2091,726,520,0.984,0.11\n"
    )
    run = uq_cli(*ENGINE, write_case(text, "t.csv"))
    assert run.status == 2
    assert "row 2, column 'rate': 1.6 /s is far from the 0.000446 /s" in run.err


def test_a_launch_log_with_other_usual_names(uq_cli, write_case):
    log = write_case("Rocket,Launch Date,Status\nA,2001-01-01,S\nA,2002-01-01,S\n", "t.csv")
    run = uq_cli("backtest", log, "--from", 2002)
    assert "Back-test on 1 flight from" in run.out
    assert "The growth model loses" in run.out


def test_families_that_do_not_add_up(uq_cli, write_case):
    table = write_case("launches,successes,failures\n10,9,3\n50,48,2\n", "t.csv")
    assert "row 2, column 'launches'" in uq_cli("launch", "--record", "S", "--families", table).err


def test_a_choice_between_outcome_columns_is_told(uq_cli, write_case):
    log = write_case("status,passed\nOK,no\nOK,yes\n", "t.csv")
    assert "took column 'status'" in uq_cli("demonstrate", "--confidence", 0.9, "--log", log).err
