"""A launch record as a model, whose margin is negative when the next launch fails."""

from collections.abc import Mapping

import numpy as np
from scipy.special import betainc, betaincc, betainccinv, betaincinv, ndtr, ndtri

from uq.arrays import Array
from uq.assurance.launch import Beta
from uq.files.priors import read_posterior
from uq.inputs.marginals import Marginal, Normal
from uq.providers.protocol import Outcome, Provider, Settings

_DEEPEST = 15.0  # standard deviations; the inverse of the beta law fails far beyond
_SURE = 8.3  # Φ⁻¹ of the last number below 1


class SuccessRate(Marginal):
    """A beta distribution."""

    def __init__(self, belief: Beta) -> None:
        self.belief, self.mean, self.std = belief, belief.mean, belief.std

    @property
    def name(self) -> str:
        return "beta"

    def from_standard(self, z: Array) -> Array:
        tail, lower = ndtr(-np.minimum(np.abs(z), _DEEPEST)), z < 0
        rate = np.empty_like(tail)
        rate[lower] = betaincinv(self.belief.a, self.belief.b, tail[lower])
        rate[~lower] = betainccinv(self.belief.a, self.belief.b, tail[~lower])
        return rate

    def to_standard(self, x: Array) -> Array:
        rate = np.clip(x, 0.0, 1.0)
        below, above = (tail(self.belief.a, self.belief.b, rate) for tail in (betainc, betaincc))
        return np.where(below < above, ndtri(below), -ndtri(above))


class LaunchModel(Provider):
    """The margin is Φ⁻¹(`success_rate`) + `luck`, where `luck` is a standard normal variable.

    It is negative with probability 1 − `success_rate`, so pf is one minus the posterior mean.
    On this scale the margin is nearly a plane, which suits FORM and importance sampling.
    """

    cheap = True

    def __init__(self, posterior: Beta, known: str) -> None:
        self.posterior, self.priors = posterior, {"success_rate": known}
        self.outputs = {"margin": ""}
        self.variables = {"success_rate": SuccessRate(posterior), "luck": Normal(0.0, 1.0)}

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        score = np.clip(ndtri(inputs["success_rate"]), -_SURE, _SURE)
        return Outcome({"margin": score + inputs["luck"]})


def build(settings: Settings) -> Provider:
    successes, launches = settings.integer("successes"), settings.integer("launches")
    posterior, prior = read_posterior(settings, successes, launches, "launches")
    known = f"{successes:,} successes in {launches:,} launches, and the prior {prior}"
    return LaunchModel(posterior, known)
