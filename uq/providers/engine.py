"""A liquid engine as a model: its life is exponential, at the rate that its tests have earned."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from uq.arrays import Array
from uq.assurance import engine
from uq.assurance.checks import check_positive
from uq.errors import InputError
from uq.files.places import located
from uq.inputs.marginals import Exponential, Marginal
from uq.providers.protocol import Input, Outcome, Provider, Settings

_DEEPEST = 15.0  # standard deviations; the inverse of Student's law fails far beyond
_LOG_RATES = (-60.0, 60.0)


class Student(Marginal):
    """Student's t distribution."""

    def __init__(self, degrees_of_freedom: int) -> None:
        self.freedom = degrees_of_freedom
        self.mean = 0.0 if self.freedom > 1 else np.nan
        self.std = (self.freedom / (self.freedom - 2)) ** 0.5 if self.freedom > 2 else np.inf

    def from_standard(self, z: Array) -> Array:
        return np.copysign(stdtrit(self.freedom, ndtr(-np.minimum(np.abs(z), _DEEPEST))), z)

    def to_standard(self, x: Array) -> Array:
        return np.copysign(ndtri(stdtr(self.freedom, -np.abs(x))), x)


class EngineModel(Provider):
    """`life` is in units of the mean life, and `fit_error` in standard errors of prediction."""

    cheap = True

    def __init__(
        self,
        baselines: Sequence[engine.Baseline],
        uncertain: bool,
        notes: Sequence[str] = (),
        accounts: Sequence[str] = (),
    ) -> None:
        self.notes, self.accounts = notes, accounts
        self.fit = engine.fit_growth(baselines[0].thrust, baselines)
        self.inputs = (Input("thrust", "kN"), Input("burn_time", "s"), Input("tests", ""))
        self.outputs = {"margin": "s"}
        variables: dict[str, Marginal] = {"life": Exponential(1.0)}
        if uncertain:
            variables["fit_error"] = Student(self.fit.degrees_of_freedom)
            self.priors = {"fit_error": f"a growth line through {len(baselines):,} engines"}
        self.variables = variables

    def check(self, means: Mapping[str, float]) -> Sequence[str]:
        check_positive("burn_time", means["burn_time"])
        if not means["tests"] >= 1:
            raise InputError(f"tests must be 1 or more, got {means['tests']:g}.")
        fit = engine.fit_growth(means["thrust"], self.fit.baselines)
        return [*self.notes, *engine.fit_warnings(fit, means["burn_time"], means["tests"])]

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        thrust, tests = inputs["thrust"], inputs["tests"]
        with np.errstate(divide="ignore", invalid="ignore"):
            log_rate = self.fit.log_rate(tests)
            log_rate += engine.THRUST_EXPONENT * np.log(thrust / self.fit.thrust)
            if "fit_error" in self.variables:
                log_rate += inputs["fit_error"] * self.fit.prediction_std(tests)
        margin = inputs["life"] * np.exp(-np.clip(log_rate, *_LOG_RATES)) - inputs["burn_time"]
        impossible = np.flatnonzero((thrust <= 0) | (tests <= 0))
        margin[impossible] = np.nan
        cause = "thrust and tests must be positive. Give them a lognormal or a bounded law."
        return Outcome({"margin": margin}, dict.fromkeys(impossible.tolist(), cause))


def build(settings: Settings) -> Provider:
    uncertain = settings.choice("uncertainty", ("fit", "none"), "fit") == "fit"
    if settings.text("baselines", None) is None:
        return EngineModel(engine.PAPER_BASELINES, uncertain)

    from uq.files.records.engines import read_baselines

    with located(settings.where("baselines")):
        baselines, table = read_baselines(settings.path("baselines"))
    if uncertain and len(baselines) == 2:
        mend = 'Add a third, or set uncertainty = "none".'
        raise settings.error("baselines", f"two engines leave the fit's error unknown. {mend}")
    return EngineModel(baselines, uncertain, table.notes, [table.account()])
