import math

import numpy as np
import pytest
from scipy import stats

import uq
from uq.inputs.designs import latin_hypercube, space_filling

GUMBEL_SCALE = 6 * math.sqrt(6) / math.pi
LAWS = [
    ({"dist": "normal", "mean": 4, "cov": 0.25}, stats.norm(4, 1)),
    (
        {"dist": "lognormal", "mean": 3, "std": 1.5},
        stats.lognorm(math.sqrt(math.log(1.25)), scale=3 / math.sqrt(1.25)),
    ),
    (
        {"dist": "gumbel", "mean": 40, "std": 6},
        stats.gumbel_r(40 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    ),
    ({"dist": "uniform", "lower": -1, "upper": 3}, stats.uniform(-1, 4)),
    ({"dist": "weibull", "shape": 2.5, "scale": 7}, stats.weibull_min(2.5, scale=7)),
    ({"dist": "exponential", "rate": 4}, stats.expon(scale=0.25)),
    ({"dist": "gamma", "mean": 6, "std": 3}, stats.gamma(4, scale=1.5)),
    ({"dist": "beta", "a": 2, "b": 5, "lower": 1, "upper": 3}, stats.beta(2, 5, 1, 2)),
    ({"dist": "beta", "mean": 0.5, "std": math.sqrt(0.05)}, stats.beta(2, 2)),
    ({"dist": "triangular", "lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
    (
        {"dist": "normal", "mean": 1, "std": 2, "lower": 0, "upper": 7},
        stats.truncnorm(-0.5, 3, 1, 2),
    ),
    ({"dist": "normal", "mean": 0, "std": 1, "lower": 5}, stats.truncnorm(5, np.inf)),
    ({"dist": "t", "df": 5, "loc": 2}, stats.t(5, 2)),
]


def inputs(correlations=None, **variables):
    return uq.define(variables, {"g": next(iter(variables))}, correlations=correlations).inputs


@pytest.mark.parametrize(("spec", "law"), LAWS, ids=[spec["dist"] for spec, _ in LAWS])
def test_each_distribution_matches_scipy(spec, law):
    marginal = inputs(x=spec).variables[0].marginal
    z = np.linspace(-4, 4, 17)
    assert marginal.from_standard(z) == pytest.approx(law.ppf(stats.norm.cdf(z)), rel=1e-7)
    assert marginal.to_standard(marginal.from_standard(z)) == pytest.approx(z, abs=1e-6)
    assert (marginal.mean, marginal.std) == pytest.approx((law.mean(), law.std()), rel=1e-5)


@pytest.mark.parametrize(("spec", "law"), [LAWS[i] for i in (1, 2, 4, 5, 6, 12)])
def test_the_far_upper_tail_stays_exact(spec, law):
    z = np.array([8.5, 12.0])
    x = inputs(x=spec).variables[0].marginal.from_standard(z)
    assert law.sf(x) == pytest.approx(stats.norm.sf(z), rel=1e-6, abs=0)


def test_nataf_matches_the_closed_form_for_lognormals():
    a, b = ({"dist": "lognormal", "mean": 1, "cov": cov} for cov in (0.5, 1.0))
    exact = math.log(1 + 0.6 * 0.5) / math.sqrt(math.log(1.25) * math.log(2))
    assert inputs({("a", "b"): 0.6}, a=a, b=b).correlation[0, 1] == pytest.approx(exact, rel=1e-8)


def test_nataf_matches_the_closed_form_for_uniforms():
    uniform = {"dist": "uniform", "lower": 0, "upper": 1}
    found = inputs({("a", "b"): -0.7}, a=uniform, b=uniform).correlation[0, 1]
    assert found == pytest.approx(2 * math.sin(-0.7 * math.pi / 6), rel=1e-6)


def test_a_correlation_that_the_marginals_cannot_have_is_refused():
    exponential = {"dist": "exponential", "rate": 1}
    with pytest.raises(uq.InputError, match=f"between {1 - math.pi**2 / 6:.3f} and 1.000"):
        inputs({("a", "b"): -0.9}, a=exponential, b=exponential)


def test_correlations_that_contradict_each_other_are_refused():
    normal = stats.norm()
    with pytest.raises(uq.InputError, match="a, b, c cannot all hold"):
        inputs({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, a=normal, b=normal, c=normal)


@pytest.mark.parametrize("design", [latin_hypercube, space_filling])
def test_a_hypercube_has_one_point_in_each_stratum(design):
    strata = np.floor(30 * stats.norm.cdf(design(30, 4, np.random.default_rng(0))))
    assert (np.sort(strata, axis=0) == np.arange(30)[:, None]).all()


def test_space_filling_points_lie_farther_apart_than_random_ones():
    def gap(design, seed):
        cube = stats.norm.cdf(design(20, 3, np.random.default_rng(seed)))
        return stats.qmc.geometric_discrepancy(cube)

    assert gap(space_filling, 0) > max(gap(latin_hypercube, seed) for seed in range(50))
