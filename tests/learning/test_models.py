"""Active learning around a model: its outputs, batches, stored calls and calls that fail."""

import math
import zlib

import numpy as np
import pytest
from scipy import stats

import uq
from uq.providers.protocol import Outcome
from uq.providers.python import PythonFunction

PHI = stats.norm.cdf
NORMAL = {"dist": "normal", "mean": 0, "std": 1}
TWO = {"a": NORMAL, "b": NORMAL}


def check(estimate, exact):
    assert estimate.converged
    assert estimate.pf == pytest.approx(exact, rel=0.1)


def stress(a, b):
    return {"y": 10 + 0.6 * a + 0.8 * b, "size": math.exp(0.2 * a)}


def stress_case(limit_states, others=0, **more):
    variables = TWO | {f"r{i}": NORMAL for i in range(others)}
    model = {"provider": "python", "function": stress, "inputs": ["a", "b"]}
    return uq.define(variables, limit_states, model=model | {"outputs": ["y", "size"]}, **more)


def test_inputs_that_the_model_does_not_read_cost_no_calls():
    strength = " + ".join(f"r{i}" for i in range(24))
    result = uq.run(stress_case({"g": f"30 + {strength} - y"}, others=24))
    check(result.limit_states["g"], PHI(-4))
    assert result.method == "active" and result.model_calls <= 22


def test_a_correlation_with_an_input_outside_the_model_is_kept():
    case = stress_case({"g": "14 + r0 - y"}, others=1, correlations={("r0", "b"): 0.5})
    check(uq.run(case).limit_states["g"], PHI(-4 / math.sqrt(2 - 0.8)))


def test_one_set_of_calls_serves_every_limit_state_the_system_and_the_outputs():
    states = {"proof": "12 - y", "service": "12.5 - y", "fit": "2 - size"}
    result = uq.run(stress_case(states, system={"fails": "proof", "given": "~service"}))
    check(result.limit_states["service"], PHI(-2.5))
    check(result.limit_states["fit"], PHI(-math.log(2) / 0.2))
    check(result.system, (PHI(2.5) - PHI(2)) / PHI(2.5))
    assert result.model_calls <= 30
    assert (result.outputs["y"].mean, result.outputs["y"].std) == pytest.approx((10, 1), rel=0.005)
    assert result.outputs["size"].quantiles["0.99"] == pytest.approx(math.exp(0.4653), rel=0.01)


def test_an_output_that_the_calls_do_not_pin_down_is_left_out():
    def model(a, b):
        return {"y": a + b, "wild": math.sin(40 * a) * math.cos(31 * b)}

    result = uq.run(uq.define(TWO, {"g": "4 - y"}, model=model, outputs=["y", "wild"]))
    assert list(result.outputs) == ["y"]


def test_batches_fill_the_workers(monkeypatch):
    sizes, evaluate = [], uq.problem.Problem.evaluate
    monkeypatch.setattr(
        uq.problem.Problem, "evaluate", lambda self, u: sizes.append(len(u)) or evaluate(self, u)
    )
    case = uq.define(TWO, {"g": "3 - a + 0.4 * sin(2 * b)"})
    exact = PHI(-3 - 0.4 * np.sin(2 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))).mean()
    check(uq.run(case, "active", batch=8).limit_states["g"], exact)
    assert len(sizes) <= 8 and np.median(sizes) >= 8


def test_jobs_do_not_change_a_batched_result(cases):
    case = uq.load(cases / "motor_case.toml")
    one, two = (uq.run(case, batch=4, jobs=jobs).to_dict() | {"seconds": 0} for jobs in (1, 2))
    assert one == two


@pytest.mark.parametrize("first", [{}, {"method": "mc", "samples": 600}], ids=["active", "mc"])
def test_a_warm_start_spares_calls_when_the_limit_changes(tmp_path, write_case, first):
    (tmp_path / "m.py").write_text("def f(a, b):\n    return a + 0.1 * b**2 + 0.02 * b**3\n")

    def case(limit):
        variables = "".join(f"{n} = {{dist = 'normal', mean = 0, std = 1}}\n" for n in "ab")
        model = "provider = 'python'\nfunction = 'm.py:f'\noutputs = ['y']"
        text = f"[variables]\n{variables}[model]\n{model}\n[limit_states]\ng = '{limit} - y'"
        return uq.load(write_case(text))

    uq.run(case(3.6), out=tmp_path / "run", **first)
    warm = uq.run(case(3.4), out=tmp_path / "run", warm_start=True)
    b = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    check(warm.limit_states["g"], PHI(0.1 * b**2 + 0.02 * b**3 - 3.4).mean())
    assert warm.model_calls < 0.7 * uq.run(case(3.4)).model_calls
    assert any("stored calls" in reason for reason in warm.reasons)


def holed(a, b):
    return math.nan if b > 2 else 2.5 - a


SAFE, FAILED = PHI(-2.5) * PHI(2), 1 - PHI(2.5) * PHI(2)


def test_a_region_where_the_model_fails_is_read_both_ways():
    result = uq.run(uq.define(TWO, holed))
    estimate = result.limit_states["g"]
    assert not estimate.converged and result.model_calls < 150
    assert estimate.pf == pytest.approx(SAFE, rel=0.15)
    assert estimate.ci95[0] <= SAFE and FAILED <= estimate.ci95[1] < 2 * FAILED


@pytest.mark.parametrize(("reading", "exact"), [("safe", SAFE), ("failed", FAILED)])
def test_the_case_can_choose_a_reading(reading, exact):
    check(uq.run(uq.define(TWO, holed), failed_runs=reading).limit_states["g"], exact)


def test_chance_failures_are_bridged_and_reported():
    def flaky(a, b):
        if zlib.crc32(repr((a, b)).encode()) % 6 == 0:
            raise RuntimeError("no licence")
        return 3.5 - a

    result = uq.run(uq.define(TWO, flaky))
    check(result.limit_states["g"], PHI(-3.5))
    assert result.failed_calls and any("taken as chance" in w for w in result.warnings)


def test_a_model_that_fails_only_at_improbable_corners_still_converges():
    three = TWO | {"c": NORMAL}
    case = uq.define(three, lambda a, b, c: 3.5 - a if a * a + b * b + c * c < 42 else math.nan)
    result = uq.run(case)
    check(result.limit_states["g"], PHI(-3.5))
    assert result.failed_calls and any("kept closer in" in w for w in result.warnings)


@pytest.mark.parametrize(
    ("collapses", "exact"),
    [(lambda x: x["a"] > 3.3, PHI(-3)), (lambda x: x["b"] > 2.6, 1 - PHI(3) * PHI(2.6))],
    ids=["after failure", "before failure"],
)
def test_collapse_counts_as_failure(monkeypatch, collapses, exact):
    def evaluate(self, inputs, *_):
        collapsed = np.flatnonzero(collapses(inputs)).tolist()
        return Outcome({"y": inputs["a"].copy()}, collapsed=collapsed), False

    monkeypatch.setattr(PythonFunction, "evaluate_until_slow", evaluate)
    result = uq.run(uq.define(TWO, {"g": "3 - y"}, model=lambda a, b: a))
    check(result.limit_states["g"], exact)
    assert result.failed_calls == 0 and result.model_calls < 100


def test_a_model_with_no_random_input_is_run_once():
    model = {"provider": "python", "function": lambda k: 3 * k, "inputs": ["k"], "outputs": ["y"]}
    result = uq.run(uq.define(TWO, {"g": "y - a"}, model=model, constants={"k": 1}))
    check(result.limit_states["g"], PHI(-3))
    assert result.model_calls == 1


def test_a_fixed_model_beside_one_that_is_learnt(tmp_path, write_case):
    (tmp_path / "m.py").write_text("def f(**x):\n    return 2 * sum(x.values())\n")
    models = "".join(
        f"[models.{name}]\nprovider = 'python'\nfunction = 'm.py:f'\n"
        f"inputs = ['{reads}']\noutputs = ['y']\n"
        for name, reads in (("fixed", "k"), ("load", "a"))
    )
    text = "[variables]\na = {dist = 'normal', mean = 0, std = 1}\n[constants]\nk = 3\n"
    result = uq.run(uq.load(write_case(f"{text}{models}[limit_states]\ng = 'fixed.y - load.y'")))
    check(result.limit_states["g"], PHI(-3))
    assert result.method == "active" and result.model_calls < 20
