import math

import pytest
from scipy import integrate, stats

import uq

NORMALS = {"a": stats.norm(), "b": stats.norm()}


def solve(text, method, variables=NORMALS, **options):
    result = uq.run(uq.define(variables, {"g": text}), method, **options)
    return result, result.limit_states["g"]


def test_form_is_exact_for_a_plane():
    _, estimate = solve("R - S", "form", {"R": stats.norm(10, 0.8), "S": stats.norm(6, 0.6)})
    assert estimate.beta == pytest.approx(4, abs=1e-6)
    assert estimate.importance == pytest.approx({"R": 0.64, "S": 0.36}, abs=1e-6)
    assert estimate.design_points[0].values == pytest.approx({"R": 7.44, "S": 7.44}, abs=1e-5)


def test_form_finds_every_design_point():
    _, estimate = solve("8 - abs(a * b)", "form")
    corners = {tuple(round(x, 1) for x in p.values.values()) for p in estimate.design_points}
    assert corners == {(a, b) for a in (2.8, -2.8) for b in (2.8, -2.8)}
    assert estimate.pf == pytest.approx(4 * stats.norm.sf(4), rel=0.02)


@pytest.mark.parametrize("curvature", [-0.1, 0.4])
def test_sorm_follows_a_parabola(curvature):
    def density(b):
        return stats.norm.pdf(b) * stats.norm.sf(3.5 + curvature * b**2 / 2)

    text = f"3.5 - (a + b) / sqrt(2) + {curvature} * (a - b)**2 / 4"
    assert solve(text, "sorm")[1].pf == pytest.approx(integrate.quad(density, -9, 9)[0], rel=0.02)


def test_form_warns_when_its_plane_is_far_off():
    assert any("spot checks" in text for text in solve("3 - a + 20 * b**2", "form")[0].warnings)
    assert not any("spot checks" in text for text in solve("3 - a", "form")[0].warnings)


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize(
    ("text", "budget"), [("1 + a**2", None), ("where(a > 2, -1, 1)", None), ("9 - a**3 - b", 5)]
)
def test_no_success_without_a_design_point(method, text, budget):
    result, estimate = solve(text, method, budget=budget)
    assert not estimate.converged
    assert not result.complete


def test_one_design_does_not_vouch_for_a_tail_that_it_never_saw():
    result, estimate = solve("5 - a - b / 10", "kriging", budget=15)
    assert estimate.pf == pytest.approx(stats.norm.sf(5 / math.sqrt(1.01)), rel=0.1)
    assert result.complete
    assert not estimate.converged
    assert any("extrapolation" in warning for warning in result.warnings)
