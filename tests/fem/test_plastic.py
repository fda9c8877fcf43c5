from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from fem import (
    Material,
    Vessel,
    choose_plastic_mesh,
    solve_burst,
    solve_elastic,
    solve_limit,
    solve_plastic,
)
from fem.kernels.body import at_finite_strain, at_small_strain
from fem.material import History, from_handbook
from fem.vessel.band import band
from fem.vessel.field import field
from fem.vessel.mesh import graded
from fem.vessel.refine import PLASTIC_LADDER
from fem.vessel.wall import Wall, shape_of

MOTOR = Vessel("hemispherical", 105.02, 2.455, 300)
DISHED = replace(MOTOR, head="torispherical", crown_radius=105.02, knuckle_radius=10.502)
ALUMINIUM = Material(70323.5, 0.33, ((0, 451.6), (0.06, 538.5)))
PERFECT = Material(2e5, 0.3, ((0, 300.0),))
ROOT3 = 3**0.5


def converged(analysis, vessel, *arguments):
    def solve(mesh):
        return analysis(vessel, mesh, *arguments)

    return solve(choose_plastic_mesh(vessel, solve).mesh)


def mesh(vessel, rung=0):
    return graded(vessel, PLASTIC_LADDER[rung])


@pytest.mark.parametrize(
    ("pressure", "growth", "strain"),
    [(22, 0.308518, 0), (24, 0.444218, 0.003168), (26, 1.71811, 0.03130)],
)
@pytest.mark.filterwarnings("ignore:The vessel bursts")
def test_growth_and_plastic_strain_are_calculixs(pressure, growth, strain):
    found = converged(solve_plastic, MOTOR, ALUMINIUM, pressure).outputs
    assert found["radial_growth"] == pytest.approx(growth, rel=0.005)
    assert found["max_plastic_strain"] == pytest.approx(strain, rel=0.03)
    elastic_growth = 0.2356076 * pressure / 16.8
    assert found["permanent_growth"] == pytest.approx(growth - elastic_growth, abs=0.003 * growth)


@pytest.mark.parametrize(
    ("analysis", "vessel", "expected"),
    [(solve_limit, MOTOR, 23.83), (solve_limit, DISHED, 17.07), (solve_burst, MOTOR, 25.35)],
)
def test_limit_and_burst_are_calculixs(analysis, vessel, expected):
    (found,) = converged(analysis, vessel, ALUMINIUM).outputs.values()
    assert found == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("b", [50.5, 55, 75])
def test_limit_pressures_of_cylinder_and_sphere(b):
    for length, factor in ((3000, 2 / ROOT3), (0, 2)):
        found = converged(solve_limit, Vessel("hemispherical", 100, b - 50, length), PERFECT)
        assert found.outputs["limit_pressure"] == pytest.approx(
            factor * 300 * np.log(b / 50), rel=1e-3
        )


@pytest.mark.parametrize("front", [60, 75, 90])
def test_a_partly_plastic_incompressible_cylinder(front):
    a, b, metal = 50, 100, replace(PERFECT, poissons_ratio=0.4999)
    k = 300 / ROOT3
    pressure = k * (2 * np.log(front / a) + 1 - (front / b) ** 2)
    found = converged(solve_plastic, Vessel("hemispherical", 2 * a, b - a, 2000), metal, pressure)
    growth, out = k * front**2 / (2 * metal.shear_modulus * a), found.outputs
    assert out["radial_growth"] == pytest.approx(growth, rel=0.005)
    assert out["gauge_strain"] == pytest.approx(growth * a / b**2, rel=0.005)
    assert out["cylinder_hoop"] == pytest.approx(2 * k - pressure, rel=0.005)
    strain = 100 / metal.shear_modulus * ((front / a) ** 2 - 1)
    assert field(found.point).plastic_strain[0, 0] == pytest.approx(strain, rel=0.02)


def test_a_thin_sphere_bursts_where_considere_says():
    # With stress 300 + 600 e, and e the thinning, pressure goes as the stress times exp(-1.5 e).
    metal, strain = Material(2e7, 0.3, ((0, 300.0), (1.0, 900.0))), 2 / 3 - 1 / 2
    expected = 2 * 0.1 / 50.05 * (300 + 600 * strain) * np.exp(-1.5 * strain)
    found = converged(solve_burst, Vessel("hemispherical", 100, 0.1, 0), metal)
    assert found.outputs["burst_pressure"] == pytest.approx(expected, rel=1e-3)


def test_burst_is_the_higher_maximum_after_a_yield_plateau():
    metal = Material(2e5, 0.3, ((0, 300.0), (0.015, 300.0), (0.05, 400.0)))
    vessel = Vessel("hemispherical", 100, 0.5, 1000)
    rigid_plastic = 2 / ROOT3 * 400 * np.log1p(0.0201 * np.exp(-ROOT3 * 0.05)) / 2
    # Each stride leaves the plateau at another place in its step.
    for step in (0.5, 0.45, 0.4, 0.35, 0.3):
        found = solve_burst(vessel, replace(mesh(vessel), load_step=step), metal).outputs
        assert found["burst_pressure"] == pytest.approx(rigid_plastic, rel=0.01)


@pytest.mark.parametrize("analysis", [solve_burst, solve_limit])
@pytest.mark.parametrize("vessel", [MOTOR, DISHED])
def test_pressures_are_smooth_in_the_thickness(analysis, vessel):
    x, fixed = np.linspace(-0.01, 0.01, 11), mesh(vessel)
    sweep = (replace(vessel, thickness=vessel.thickness * (1 + k)) for k in x)
    y = [next(iter(analysis(each, fixed, ALUMINIUM).outputs.values())) for each in sweep]
    assert np.polyval(np.polyfit(x, y, 2), x) == pytest.approx(y, rel=1e-5)


def test_the_pressure_of_a_set_gives_that_set():
    fixed = mesh(DISHED, 1)
    found = solve_plastic(DISHED, fixed, ALUMINIUM, 1.0, permanent_set=0.002).outputs

    def excess(pressure):
        outputs = solve_plastic(DISHED, fixed, ALUMINIUM, pressure).outputs
        return outputs["max_plastic_strain"] - 0.002

    assert found["set_pressure"] == pytest.approx(brentq(excess, 5, 15, xtol=1e-5), rel=1e-5)


def test_above_the_limit_is_a_collapse_and_just_below_is_not():
    limit = 2 / ROOT3 * 300 * np.log(54.965 / 52.51)
    above, below = (solve_plastic(MOTOR, mesh(MOTOR), PERFECT, k * limit) for k in (1.002, 0.999))
    assert above.collapsed and not below.collapsed
    assert above.outputs["collapse_pressure"] == pytest.approx(limit, rel=1e-3)


def test_a_long_thin_cylinder_collapses_and_bursts_without_a_fault():
    vessel = Vessel("hemispherical", 100, 0.133, 985, head_thickness=0.114)
    curve = tuple((e, 500 * (1 + e / 0.003) ** 0.15) for e in [0, *np.geomspace(0.001, 0.6, 15)])
    fixed = graded(vessel, PLASTIC_LADDER[0]._replace(load_step=0.25))
    found = solve_plastic(vessel, fixed, Material(2e5, 0.3, curve), 100).outputs
    limit = 2 / ROOT3 * curve[-1][1] * np.log1p(0.133 / 50)
    assert found == {"collapse_pressure": pytest.approx(limit, rel=1e-3)}
    # It bursts where a rigid-plastic tube does, though it could bulge in many places.
    strain, stress = np.array(curve).T
    tube = 2 / ROOT3 * 0.133 / 50 * (stress * np.exp(-ROOT3 * strain)).max()
    found = solve_burst(vessel, fixed, Material(2e7, 0.3, curve)).outputs
    assert found == {"burst_pressure": pytest.approx(tube, rel=0.005)}


@pytest.mark.parametrize("finite", [False, True])
def test_the_tangent_is_the_derivative_of_the_forces(finite):
    vessel = replace(DISHED, head_thickness=3.0)
    fixed, rng = mesh(vessel), np.random.default_rng(1)
    body = Wall(shape_of(vessel, fixed, finite=finite), ALUMINIUM)
    state = solve_burst(vessel, fixed, ALUMINIUM).point.state
    history, free = History.virgin(body.shear.weights.shape), band(fixed).free
    change = np.zeros(fixed.n_dofs)
    change[free] = 1e-7 * rng.standard_normal(len(free))
    matrices = body.system.matrices

    def unbalanced(displacement):
        (arrays, more, unloaded), new = body.arrays, np.empty_like(history.values)
        at = displacement, history.values, new, np.empty(body.volume_points), unloaded.copy()
        if finite:
            at_finite_strain(arrays, more, at, matrices, 20.0, 0.0)
        else:
            at_small_strain(arrays, at, matrices, 0.0)
        return at[-1][0] - 20 * at[-1][1]

    ahead, behind, _ = (unbalanced(state.displacement + k * change) for k in (1, -1, 0))
    body.system.factorise()
    assert body.system.solve((ahead - behind)[None] / 2)[0] == pytest.approx(change, abs=1e-10)


@pytest.mark.parametrize("burst", [False, True])
def test_newton_converges_quadratically(burst, monkeypatch):
    monkeypatch.setattr("fem.newton._TOLERANCE", 1e-22)
    model = DISHED, mesh(DISHED), ALUMINIUM
    solved = solve_burst(*model) if burst else solve_plastic(*model, 16)
    steps = [p.state.residuals for p in solved.point.path() if len(p.state.residuals) > 2]
    assert len(steps) >= 2
    for *_, before, last in steps:
        assert last < 100 * before**2 + 1e-12


def test_plastic_flow_does_not_lock():
    nearly, usual = (replace(ALUMINIUM, poissons_ratio=nu) for nu in (0.4999, 0.33))
    found = [solve_limit(DISHED, mesh(DISHED, 2), metal).outputs for metal in (nearly, usual)]
    assert found[0] == pytest.approx(found[1], rel=1e-4)
    assert found[0]["limit_pressure"] == pytest.approx(17.07, rel=0.003)


def test_refinement_converges_on_a_knuckles_limit():
    limits = [solve_limit(DISHED, mesh(DISHED, k), ALUMINIUM).outputs for k in (0, 1, 3)]
    errors = [abs(found["limit_pressure"] / 17.07 - 1) for found in limits]
    assert errors[0] > errors[1] > errors[2]


def test_handbook_values_become_true_ones():
    strain, stress = from_handbook(500, 0.1, 2e5)
    assert (strain, stress) == pytest.approx((np.log(1.1) - 550 / 2e5, 550))


def test_external_pressure_yields_as_internal_does_and_says_what_is_not_checked():
    fixed = mesh(MOTOR, 1)
    inside = solve_plastic(MOTOR, fixed, ALUMINIUM, 24).outputs
    with pytest.warns(UserWarning, match="Buckling is not checked"):
        outside = solve_plastic(MOTOR, fixed, ALUMINIUM, -24).outputs
    assert outside["max_plastic_strain"] == pytest.approx(0.003168, rel=0.03)
    assert outside["radial_growth"] == pytest.approx(-0.444218, rel=0.005)
    for name in ("cylinder_hoop", "permanent_growth", "gauge_strain"):
        assert outside[name] == pytest.approx(-inside[name], rel=1e-6)


def test_small_strain_past_the_burst_pressure_warns():
    with pytest.warns(UserWarning, match=r"bursts at a pressure of 25\.3"):
        solve_plastic(MOTOR, mesh(MOTOR), ALUMINIUM, 28)


@pytest.mark.parametrize(
    "other",
    [
        DISHED,
        replace(MOTOR, head="ellipsoidal", head_ratio=2),
        replace(MOTOR, head_thickness=2),
        replace(MOTOR, length=0),
    ],
)
def test_a_mesh_for_another_shape_is_refused(other):
    for made_for, given in ((MOTOR, other), (other, MOTOR)):
        with pytest.raises(ValueError, match="mesh was made for"):
            solve_elastic(given, mesh(made_for), 16.8, 70323.5, 0.33)
        with pytest.raises(ValueError, match="mesh was made for"):
            solve_limit(given, mesh(made_for), ALUMINIUM)


def test_a_mesh_for_other_proportions_warns():
    with pytest.warns(UserWarning, match="other proportions"):
        solve_elastic(replace(MOTOR, thickness=np.array([2.4, 0.1])), mesh(MOTOR), 1, 7e4, 0.3)


def test_a_long_cylinder_that_snaps_where_its_hardening_ends_bursts_as_a_tube():
    vessel = Vessel("hemispherical", 100, 0.2588163235999419, 8431.51526248718)
    metal = Material(2e5, 0.3, ((0, 1052.6025744304225), (0.19500751090923069, 1806.5)))
    tube = 1806.5 / ROOT3 * np.log1p(0.01038 * np.exp(-ROOT3 * (0.195 + 1806.5 / 2e5)))
    assert solve_burst(vessel, mesh(vessel), metal).outputs["burst_pressure"] == pytest.approx(
        tube, rel=0.01
    )


def test_a_weak_head_bursts_at_one_pressure_however_long_the_cylinder():
    short = Vessel("ellipsoidal", 100, 1.890618, 1000, 2.158269, head_thickness=1.327844)
    metal = Material(7e4, 0.3, ((0, 984.2648),))
    exact = solve_burst(short, mesh(short, 1), metal).outputs
    for vessel in (replace(short, length=length) for length in (4968.055, 20_000)):
        assert solve_burst(vessel, mesh(vessel, 1), metal).outputs == pytest.approx(
            exact, rel=0.001
        )
