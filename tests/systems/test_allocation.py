"""A target shared down a block diagram."""

import math

import numpy as np
import pytest
from pytest import approx

NESTED = """
[blocks]
system = {{ series = ["a", "pair", {{ k = 2, of = ["d", "e", "{last}"] }}] }}
pair = {{ parallel = ["b", "c"] }}
[parts]
a = {{ reliability = 0.99, weight = 1 }}
b = {{ reliability = 0.9, weight = 2 }}
c = {{ reliability = 0.8, weight = 3 }}
d = {{ reliability = 0.97, ratings = [1, 2, 1, 2] }}
e = {{ reliability = 0.96, weight = 5 }}
f = {{ reliability = 0.95, weight = 6 }}
"""


@pytest.fixture
def allocate(uq_cli, write_case):
    def run(text, target, method, *flags):
        path = write_case(text, "diagram.toml")
        return uq_cli("allocate", path, "--target", target, "--method", method, *flags, "--json")

    return run


def series(*parts):
    names = [f"p{i}" for i in range(len(parts))]
    lines = (f"{name} = {part}" for name, part in zip(names, parts, strict=True))
    return f"[blocks]\nsystem = {{ series = {names} }}\n[parts]\n" + "\n".join(lines)


def allocated(run):
    return [part["allocated"] for part in run.json["parts"]]


def test_arinc_as_in_mil_hdbk_338b(allocate):
    text = series(*(f"{{ rate = {rate} }}" for rate in (0.003, 0.001, 0.004)))
    run = allocate(text, 0.9, "arinc", "--mission-time", 20)
    assert allocated(run) == approx([0.9612601554586078, 0.9869162813660015, 0.9486832980505138])
    assert run.json["predicted"] == approx(math.exp(-0.16))


def test_equal_shares_need_no_prediction(allocate):
    run = allocate(series("{}", "{}", "{}"), 0.729, "equal")
    assert allocated(run) == approx([0.9] * 3)
    assert run.json["predicted"] is run.json["parts"][0]["shortfall"] is None
    parallel = series("{}", "{}").replace("series", "parallel")
    assert allocated(allocate(parallel, 0.99, "equal")) == approx([0.9] * 2)


def test_feasibility_weights_and_shortfalls(allocate, tmp_path):
    parts = (
        "{ reliability = 0.97, weight = 10 }",
        "{ reliability = 0.97, ratings = [2, 3, 5, 1] }",
    )
    run = allocate(series(*parts), 0.9, "feasibility", "--out", "kept")
    assert allocated(run) == approx([0.9**0.25, 0.9**0.75])
    assert [part["shortfall"] for part in run.json["parts"]] == [True, False]
    assert (tmp_path / "kept/report.html").read_text("utf-8").count("SHORTFALL") == 1


@pytest.mark.parametrize("method", ["equal", "arinc", "feasibility"])
@pytest.mark.parametrize("last", ["f", "b"], ids=["independent", "shared part"])
@pytest.mark.parametrize("target", [0.5, 0.999999])
def test_the_parts_recombine_to_the_target(allocate, method, last, target):
    found = allocate(NESTED.format(last=last), target, method).json
    shares = {part["name"]: part["allocated"] for part in found["parts"]}
    states = np.indices([2] * len(shares)).reshape(len(shares), -1).astype(bool)
    up, r = dict(zip(shares, states, strict=True)), np.array([*shares.values()])[:, None]
    works = up["a"] & (up["b"] | up["c"]) & (1 * up["d"] + up["e"] + up[last] >= 2)
    assert np.where(states, r, 1 - r).prod(axis=0) @ ~works == approx(1 - target, rel=1e-8)
    assert found["recombined"] == approx(target, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "target", "method", "reason"),
    [
        (series(0.9), 1, "equal", "below 1"),
        (series(0.9), 0.9, "agree", "unknown method"),
        (series(0.9, "{}"), 0.9, "arinc", "needs a prediction for 'p1'"),
        (series(0.9, 1), 0.9, "arinc", "never to fail"),
        (series(0.9), 0.9, "feasibility", "'p0' has no weight"),
        ('[gates]\ntop = "a & ~b"\n[events]\na = 0.1\nb = 0.1', 0.9, "equal", "through not"),
    ],
)
def test_refusals(allocate, text, target, method, reason):
    run = allocate(text, target, method)
    assert run.status == 2
    assert reason in run.err
