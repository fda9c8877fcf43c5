"""Adaptive importance sampling, with a component for each way to fail."""

from numpy.random import Generator

from uq.methods.sampling.by_event import sample_each
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.margin import Margin
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, Findings, Step


def importance(problem: Problem, options: Options, rng: Generator) -> Findings:
    thrifty = problem.expensive or options.budget is not None

    def sample(margin: Margin) -> Estimate:
        found = integrate(
            margin,
            problem.dimension,
            rng,
            relative_error=0.9 * options.tolerance,
            most_calls=margin.remaining,
            size=max(200, 10 * problem.dimension) if thrifty else None,
            thrifty=thrifty,
        )
        history = [Step(calls, p.pf, *p.ci95) for calls, p in found.history[:-1] if p.pf]
        history.append(Step(margin.calls, found.pf, *found.ci95))
        return Estimate(
            found.pf, found.ci95, found.sound, history=history, sample=found.draws.sample()
        )

    return sample_each(problem, options, rng, sample)
