"""The loop's parts, each against a closed form."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import uq
from uq.events import Event
from uq.methods.metamodel.bounds import Target, bound
from uq.methods.metamodel.criteria import select_by_variance_reduction
from uq.methods.metamodel.fits import Record
from uq.methods.metamodel.loop import Learner
from uq.methods.metamodel.surrogate import LimitStateSurrogate, Prediction
from uq.options import Options
from uq.runner import open_problem

PHI = stats.norm.cdf
TWO = {name: {"dist": "normal", "mean": 0, "std": 1} for name in "ab"}
TARGET = Target(Event(0), np.eye(2))


@dataclass
class Plane:
    """3 − a, with an error of this size and correlation."""

    std: object
    correlation: object
    group = "g"

    def mean(self, z, x):
        return {"g": 3 - z[:, 0]}

    def predict(self, z, x):
        return Prediction(
            lambda fields: {"g": 3 - z[:, 0] + self.std(z) * fields[0]},
            lambda: [self.correlation(z)],
        )


def bounds_of(plane):
    with open_problem(uq.define(TWO, "3 - a"), Options()) as problem:
        surrogate = LimitStateSurrogate(problem, [plane])
        return bound(surrogate, TARGET, np.ones((1, 2)), np.random.default_rng(1), error=0.02)


def test_errors_of_one_sign_move_the_whole_surface():
    found = bounds_of(Plane(lambda z: 0.1, lambda z: np.ones((len(z), len(z))))).interval
    assert (found.low, found.high) == pytest.approx(PHI([-3.196, -2.804]), rel=0.12)


def test_independent_errors_cancel_and_raise_pf():
    found = bounds_of(Plane(lambda z: 0.2, lambda z: np.eye(len(z)))).interval
    assert found.pf == pytest.approx(PHI(-3 / math.hypot(1, 0.2)), rel=0.04)
    assert found.width < 0.1


def test_the_next_call_goes_where_the_doubt_is():
    def nearby(z):
        return np.exp(-np.sum((z[:, None] - z) ** 2, axis=2))

    bounds = bounds_of(Plane(lambda z: np.where(z[:, 1] > 0, 0.2, 0.002), nearby))
    first, second = select_by_variance_reduction(TARGET, bounds.doubt, 2)
    assert abs(first[0] - 3) < 0.4 and 0 < first[1] < 1.2
    assert math.dist(first, second) > 0.3


def test_sigma_follows_the_record_of_misses():
    assert Record((0.1,) * 20 + (3.0, -3.0) * 4, 30).widening == pytest.approx(3)
    assert Record().widening > 2


def test_idle_workers_and_kinks_get_a_hint():
    def model(a, b):
        return min(3 - a + 0.4 * math.sin(3 * b), 3 + a + 0.4 * math.sin(2 * b), 3.5 - b)

    warnings = " ".join(uq.run(uq.define(TWO, model), jobs=2).warnings)
    assert "--batch 2" in warnings and '"margin[N]"' in warnings and "min()" in warnings


def test_the_sigma_that_bounds_pf_is_the_size_of_the_errors():
    """With 0.1 of noise on a plane, σ can only be 0.1."""
    case, rng = (
        uq.define(TWO, "3 - a + 0.1414 * sin(7919 * a + 104729 * b)"),
        np.random.default_rng(1),
    )
    with open_problem(case, Options()) as problem:
        learner = Learner(problem, Options(), rng)
        learner.begin(rng.standard_normal((60, 2)))
        tests = learner.design.run(rng.standard_normal((20, 2)))
        std = learner.fitter.fit(np.zeros(80), tests).outputs(rng.standard_normal((50, 2)))["g"][1]
    assert np.median(std) == pytest.approx(0.1, rel=0.25)
