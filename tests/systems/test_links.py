"""Events that draw on worksheets, records and other cases, and a tree as a model."""

import math
import shutil

import pytest
from pytest import approx
from scipy import stats

CR = 86.8e-6 * 0.0285
PLANE = """
[variables]
x = { dist = "normal", mean = 0, std = 1 }
[limit_states]
g = "2 - x"
[analysis]
method = "mc"
samples = 20000
"""


def tree(formula, **events):
    lines = "\n".join(f"{name} = {{ {keys} }}" for name, keys in events.items())
    return f'[gates]\ntop = "{formula}"\n[events]\n{lines}\n'


@pytest.fixture
def bolt(data, tmp_path):
    shutil.copy(data / "fmeca_bolt.csv", tmp_path / "bolt.csv")


@pytest.mark.parametrize(
    ("keys", "exposure"),
    [
        ('mode = "1-4-1-1-A"', 0.662 * CR),
        ('item = "bolt"', CR),
        ('item = "1-4-1-1", severity = "I", quantity = 24', 24 * CR),
    ],
)
def test_a_worksheets_rows(solve, bolt, keys, exposure):
    found = solve(tree("a", a=f'fmeca = "bolt.csv", {keys}')).json
    assert found["probability"] == approx(-math.expm1(-exposure), rel=1e-9)
    assert found["ci95"] is None


def test_an_error_factor_gives_a_lognormal_interval(solve, bolt):
    found = solve(tree("a", a='fmeca = "bolt.csv", item = "Bolt", error_factor = 3')).json
    sigma = math.log(3) / 1.644854
    law = stats.lognorm(sigma, scale=CR * math.exp(-(sigma**2) / 2))
    assert [*found["ci95"], found["mean"]] == approx([*law.interval(0.95), CR], rel=0.01)


def test_a_record_gives_its_posterior(solve):
    found = solve(tree("a", a='successes = 17, trials = 19, prior = "jeffreys"')).json
    assert found["probability"] == approx(2.5 / 20)
    assert found["ci95"] == approx(stats.beta(2.5, 17.5).interval(0.95), rel=0.01)


def test_events_on_one_record_are_drawn_together(solve):
    record = "successes = 8, trials = 10"
    together = solve(tree("a & b", a=record, b=record)).json
    apart = solve(tree("a & b", a=record, b=f'{record}, evidence = "other"')).json
    assert together["mean"] == approx(stats.beta(3, 9).moment(2), rel=0.01)
    assert apart["mean"] == approx(0.25**2, rel=0.02)


def test_a_case_and_its_stored_result_carry_their_interval(solve, uq_cli, write_case):
    run = uq_cli("run", write_case(PLANE, "plane.toml"), "--out", "kept", "--json")
    estimate = run.json["limit_states"]["g"]
    for keys in ('case = "plane.toml"', 'result = "kept", limit_state = "g"'):
        found = solve(tree("a & b", a=keys, b="probability = 0.5")).json
        assert found["probability"] == approx(estimate["pf"] / 2)
        assert found["ci95"] == approx([end / 2 for end in estimate["ci95"]], rel=0.002)


def test_a_case_that_did_not_converge_makes_the_tree_exit_3(solve, write_case):
    write_case(PLANE.replace("samples = 20000", "budget = 200"), "plane.toml")
    run = solve(tree("a", a='case = "plane.toml"'))
    assert (run.status, run.json["converged"]) == (3, False)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ('fmeca = "bolt.csv", mode = "1-4-1-1-Z"', "has no mode '1-4-1-1-Z'"),
        ('fmeca = "gap.csv", item = "Bolt"', "as qualitative, which is not zero"),
        ("successes = 20, trials = 19", "do not add up to 19"),
        ('case = "plane.toml", limit_state = "h"', "no limit state 'h'"),
        ('case = "tree.toml"', "gates"),
        ('result = "bolt.csv"', "is not a result"),
        ('probability = 0.1, case = "plane.toml"', "Keep one"),
    ],
)
def test_broken_links(solve, bolt, write_case, tmp_path, keys, reason):
    write_case(PLANE, "plane.toml")
    write_case((tmp_path / "bolt.csv").read_text().replace("0.089,86.8e-6", ","), "gap.csv")
    run = solve(tree("a", a=keys))
    assert run.status == 2
    assert "events.a" in run.err
    assert reason in run.err


def test_the_worked_example(uq_cli):
    uq_cli("example", "stage_loss")
    found = uq_cli("tree", "stage_loss.toml", "--json").json
    others = (1 - 8.819e-4) * math.exp(-24 * CR) * (1 - 4e-4) * (1 - 0.0036**2)
    assert found["probability"] == approx(1 - others * 17.5 / 20, rel=1e-3)
    ends = [1 - others * (1 - q) for q in stats.beta(2.5, 17.5).interval(0.95)]
    assert found["ci95"] == approx(ends, rel=0.01)
    assert set(found["inputs"]) == {"case_yields", "bolts", "propulsion"}


@pytest.mark.parametrize("method", ["mc", "importance", "subset"])
def test_a_tree_as_a_model(uq_cli, write_case, method):
    events = {"a": "successes = 8, trials = 10", "b": "", "c": "probability = 0.01"}
    write_case(tree("(a & b) | c", **events), "tree.toml")
    case = """
        variables.b = { dist = "uniform", lower = 0, upper = 0.2 }
        model = { provider = "tree", file = "tree.toml" }
        limit_states.top = "margin"
    """
    run = uq_cli("run", write_case(case), "--method", method, "--tolerance", 0.04, "--json")
    assert run.json["limit_states"]["top"]["pf"] == approx(1 - 0.99 * (1 - 0.25 * 0.1), rel=0.06)


def test_the_other_two_papers_cases(uq_cli, cases):
    exposure = CR + 0.1 * 40e-6 * 0.0285 + 0.3 * 2000e-6 * 3 / 3600
    for name, truth in (("hybrid_rocket", exposure), ("ksr3", 3 / 21)):
        (estimate,) = uq_cli("run", cases / f"{name}.toml", "--json").json["limit_states"].values()
        assert estimate["pf"] == approx(truth, rel=0.05)
