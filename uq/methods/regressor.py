"""A user's regressor in Kriging's place."""

from dataclasses import replace

from numpy.random import Generator

from uq.errors import InputError
from uq.methods.active import active
from uq.methods.metamodel.estimators import FOLDS, Estimator, gives_std, name_of
from uq.methods.metamodel.one_design import from_one_design
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def regressor(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Active learning needs a std. Without one, or as method `kriging`, it gets one design."""
    name, learns = name_of(options.surrogate), gives_std(options.surrogate)
    if options.method not in ("auto", "active", "kriging"):
        mend = "Leave the method out, or choose kriging (one design) or active."
        raise InputError(f"surrogate: method {options.method} has no Kriging to replace. {mend}")
    if learns and options.method != "kriging" and problem.needed:
        found = active(problem, options, rng)
    else:
        train = Estimator(options.surrogate, options.seed)
        found = from_one_design(problem, replace(options, method=name), rng, train)
        found = replace(found, method=name)
    return about_regressor(found, options) if found.surrogates else found


def about_regressor(found: Findings, options: Options) -> Findings:
    """Say what stood in Kriging's place, and where the interval comes from."""
    name = name_of(options.surrogate)
    reason = f"{name} took Kriging's place. {FOLDS}-fold cross-validation checked it"
    if gives_std(options.surrogate):
        return replace(found, reasons=[f"{reason}, and widened its std.", *found.reasons])
    warning = (
        f"{name} gives no std, so it got one design and no active learning. Its interval comes "
        "from resampling the calls (cross-validation), and is rougher than Kriging's."
    )
    return replace(
        found, reasons=[f"{reason}.", *found.reasons], warnings=[warning, *found.warnings]
    )
