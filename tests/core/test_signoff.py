"""Requirements and their verdicts, priors in the interval, digits, and provenance."""

import hashlib
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

import uq
from uq.case.reader import build_case
from uq.report.precision import printed
from uq.result import Requirement, Step

PAIR = """
variables.x = { dist = "normal", mean = 0, std = 1 }
limit_states = { near = "2 - x", far = "3 - x" }
analysis.samples = 20000
"""
LAUNCH = {"provider": "launch", "successes": 13, "launches": 15, "prior": "uniform"}


@pytest.mark.parametrize(
    ("requirements", "flags", "verdicts", "status"),
    [
        ("near = { pf = 0.05 }", [], ["met", None], 0),
        ("near = { pf = 0.05 }\nfar = { beta = 3.5 }", [], ["met", "not met"], 4),
        ("near = { beta = 2 }", [], ["undecided", None], 4),
        ("far = { pf = 0.5 }", ["--method", "form"], [None, "undecided"], 4),
    ],
)
def test_a_verdict_is_on_the_whole_interval(
    uq_cli, write_case, requirements, flags, verdicts, status
):
    done = uq_cli("run", write_case(f"{PAIR}[requirements]\n{requirements}"), *flags, "--json")
    assert [e.get("verdict") for e in done.json["limit_states"].values()] == verdicts
    assert done.status == status
    assert ("undecided, since" in done.err) == ("undecided" in verdicts)


def test_a_reliability_in_the_place_of_pf_is_questioned():
    case = uq.define({"x": stats.norm()}, "2 - x", requirements={"g": {"pf": 0.999}})
    assert "If that is a reliability, write pf = 0.001." in uq.run(case, samples=9999).warnings[-1]


def test_the_system_may_have_a_requirement():
    states, needs = {"a": "1 - x", "b": "1 + x"}, {"system": {"pf": 0.2}, "a": {"pf": 0.2}}
    case = uq.define({"x": stats.norm()}, states, system={"fails": "a | b"}, requirements=needs)
    result = uq.run(case, samples=10_000)
    assert (result.limit_states["a"].verdict, result.system.verdict) == ("met", "not met")
    assert result.verdict == "not met"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("requirements.nera = { pf = 0.1 }", "requirements.nera: is no limit state. Did you mean"),
        ("requirements.system = { pf = 0.1 }", "Add [system]"),
        ("requirements.pf = 1e-4", "as in near = { pf = ... }"),
        ("requirements.near = 1e-4", "must be a table such as { pf = 1e-4 }"),
        ("requirements.near = { pf = 1e-4, beta = 3 }", "Give just one"),
        ("requirements.near = { pf = 0 }", "requirements.near.pf: must lie between 0 and 1"),
        ("requirements.near = { beta = -3.8 }", "It is positive"),
        ("requirements.near = { Pf = 0.1 }", "Did you mean 'pf'"),
        ("report.autor = 'me'", "report.autor: unknown key. Did you mean 'author'"),
        ("report.revision = 1.10", "report.revision: needs quotes"),
        ("constants.c = { value = 1, sorce = 'x' }", "Did you mean 'source'"),
        ("constants.c = { value = '1 mm', unit = 'mm' }", "goes with a bare number"),
    ],
)
def test_a_mistake_is_named(uq_cli, write_case, text, message):
    done = uq_cli("run", write_case(PAIR + text))
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize("method", ["mc", "importance"])
def test_a_launch_leads_with_its_posterior(method):
    case = uq.define({}, "margin", model=LAUNCH, requirements={"g": {"pf": 0.25}})
    result = uq.run(case, method, samples=60_000 if method == "mc" else None, tolerance=0.03)
    estimate = result.limit_states["g"]
    assert estimate.full_ci95 == pytest.approx(stats.beta(3, 14).interval(0.95), rel=0.12)
    assert estimate.ci95[1] < 0.25 and estimate.verdict == "undecided"
    assert "0.18" in str(result) and "13 successes in 15 launches" in str(result)


def test_a_prior_is_carried_through_a_system_with_a_costly_model():
    models = {
        "launch": LAUNCH,
        "wall": {"provider": "python", "function": lambda x: x, "outputs": ["y"]},
    }
    document = {"variables": {"x": stats.norm()}, "models": models, "system": {"fails": "a | b"}}
    document["limit_states"] = {"a": "launch.margin", "b": "1 - wall.y"}

    system = uq.run(build_case(document), "kriging").system
    exact = [1 - stats.norm.cdf(1) * (1 - q) for q in stats.beta(3, 14).interval(0.95)]
    assert system.full_ci95 == pytest.approx(exact, rel=0.08)


@pytest.mark.parametrize(
    ("estimate", "pf", "interval"),
    [
        (uq.Estimate(8.8123e-4, (8.7351e-4, 8.8894e-4), True), "8.81e-4", "8.74e-4 to 8.89e-4"),
        (uq.Estimate(9.0123e-4, (5.33e-4, 1.42e-3), True), "9.0e-4", "5.3e-4 to 1.4e-3"),
        (uq.Estimate(4.8e-5, (1.1e-6, 1.6e-3), True), "5e-5", "1e-6 to 2e-3"),
        (uq.Estimate(0.13648, (0.0195, 0.3372), True), "0.14", "0.019 to 0.34"),
        (uq.Estimate(1.2345e-3, None, True), "1.2e-3", "none"),
        (
            uq.Estimate(8e-5, (6e-5, 1.004e-4), True, requirement=Requirement("pf", 1e-4)),
            "8.000e-5",
            "6.000e-5 to 1.004e-4",
        ),
    ],
)
def test_no_more_digits_than_the_interval_supports(estimate, pf, interval):
    assert (printed(estimate).pf, printed(estimate).interval) == (pf, interval)


@pytest.mark.parametrize("method", ["active", "mc", "importance", "subset"])
def test_the_history_ends_at_the_reported_interval(method):
    variables = {"x": stats.norm(), "y": stats.norm()}
    states, system = {"a": "1.5 - x", "b": "1 - y - x"}, {"fails": "a", "given": "~b"}
    result = uq.run(uq.define(variables, states, system=system), method, tolerance=0.5, budget=3000)
    for estimate in result.estimates.values():
        last = estimate.history[-1]
        assert (last.pf, last.low, last.high) == (estimate.pf, *estimate.ci95)


def test_the_band_of_the_plot_ends_at_the_interval_that_counts_a_prior():
    (axes,) = uq.run(uq.define({}, "margin", model=LAUNCH), "mc", samples=60_000).plot().axes
    corners = np.vstack([band.get_paths()[0].vertices for band in axes.collections])
    ends = corners[corners[:, 0] == 60_000, 1]
    assert (ends.min(), ends.max()) == pytest.approx(stats.beta(3, 14).interval(0.95), rel=0.12)


def test_a_design_that_is_too_safe_for_any_failure_to_be_found_is_plotted():
    result = uq.run(uq.define({"x": stats.norm()}, "40 - x"), "mc", samples=100)
    history = [Step(5, 1e-15, 0.0, 1e-12), Step(9, 0.0, 0.0, 1e-12)]
    safe = uq.Estimate(0.0, (0.0, 1e-12), True, history=history, requirement=Requirement("pf", 0.1))
    (axes,) = replace(result, limit_states={"g": safe}).plot().axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["pf ≤ 0.1\n(far above)"]


@pytest.mark.parametrize(
    ("formula", "margin"),
    [
        ("R - S", 0.5),
        ("R - S - 1 * extra", 0.2),
        ("min(R - S, R - 2 * S)", -0.25),
        ("reserve", 0.5),
        ("R / S - 1", 0.5),
        ("log(R / S)", None),
    ],
)
def test_the_margin_of_safety_is_capacity_over_demand_less_one(formula, margin):
    normal = {"dist": "normal", "cov": 0.1}
    variables = {"R": normal | {"mean": 300, "unit": "MPa"}, "S": normal | {"mean": "0.2 GPa"}}
    constants = {"extra": {"value": 50, "unit": "MPa", "source": "a guess", "assumed": True}}
    case = uq.define(variables, formula, constants=constants, derived={"reserve": "R - S"})
    assert uq.solve(case).margins_of_safety["g"] == pytest.approx(margin)


def test_provenance_has_the_hash_of_every_file_that_was_read(write_case, tmp_path):
    (tmp_path / "data").mkdir()
    files = {
        "data/x.csv": "x\n1\n2\n4\n3\n2.5\n",
        "helper.py": "k = 1",
        "scale.txt": "2",
        "model.py": "import helper\ndef f(x):\n    return x * helper.k  # of 'scale.txt'\n",
        "case.toml": 'variables.x = { table = "data/x.csv" }\nlimit_states.g = "9 - y"\n[model]\n'
        'provider = "python"\nfunction = "model.py:f"\noutputs = ["y"]\ndepends_on = ["scale.txt"]',
    }
    for name, text in files.items():
        write_case(text, name)
    case = uq.load(tmp_path / "case.toml")
    write_case("edited after it was read")
    made = uq.run(case, "form").provenance
    assert made.inputs == {n: hashlib.sha256(t.encode()).hexdigest() for n, t in files.items()}
    assert made.version == uq.__version__
    assert abs(date.fromisoformat(made.created) - date.today()).days <= 1
