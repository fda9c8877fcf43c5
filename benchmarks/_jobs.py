"""A whole job, start-up included, three ways. Each stops at a 95 % interval of ±10 % on pf."""

import math

import numpy as np
from _processes import compare, uq_run

import uq
from uq.options import Options
from uq.runner import open_problem, prepared

TOLERANCE, JOBS, TRIAL = 0.1, 2, 300


def openturns_calls(case):
    """The calls of OpenTURNS' FORM, and then of its importance sampling, for each limit state.

    Our solver stands in for CalculiX. The samples needed follow from the variance of a few hundred.
    """
    import openturns as ot

    ot.RandomGenerator.SetSeed(1)
    ot.Log.Show(ot.Log.NONE)
    with open_problem(prepared(uq.load(case)), Options()) as problem:
        d, more = problem.dimension, 0
        for column in range(len(problem.limit_states)):

            def margins(u, column=column):
                return problem.margins(np.array(u))[:, [column]]

            model = ot.MemoizeFunction(ot.PythonFunction(d, 1, func_sample=margins))
            model.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-3, model.getEvaluation()))
            margin = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(d)))
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint([0.0] * d)
            for kind in ("Absolute", "Relative", "Residual", "Constraint"):
                getattr(solver, f"setMaximum{kind}Error")(0.05)
            form = ot.FORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
            form.run()
            sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
            sampling.setMaximumOuterSampling(TRIAL)
            sampling.setMaximumCoefficientOfVariation(0.0)
            sampling.run()
            spread = sampling.getResult().getCoefficientOfVariation()
            more += TRIAL * ((1.96 * spread / TOLERANCE) ** 2 - 1)
        return round(problem.spent + more)


def whole_jobs(title, case, calculix_seconds, most_samples):
    """Monte Carlo resolves the rarest limit state above 1e-6. It runs `most_samples` at most."""
    calls = openturns_calls(case)
    peer, theirs = (
        f"OpenTURNS on CalculiX, {calls:,} calls (extrapolated)",
        calls * calculix_seconds / JOBS,
    )
    timing, result = uq_run(case)
    work = f"{title}: whole job by surrogate, {result['model_calls']} calls"
    compare(work, timing.seconds, peer, theirs, timing.megabytes)

    pf = min(state["pf"] for state in result["limit_states"].values() if state["pf"] > 1e-6)
    needed = math.ceil((1.96 / TOLERANCE) ** 2 * (1 - pf) / pf)
    flags, ran = ("--method", "mc", "--jobs", JOBS, "--samples"), min(needed, most_samples)
    timing = uq_run(case, *flags, ran)[0]
    seconds, note = timing.seconds, ""
    if ran < needed:
        start_up = uq_run(case, *flags, 10)[0].seconds
        seconds, note = start_up + (seconds - start_up) * needed / ran, f" (from {ran:,})"
    work = f"{title}: by Monte Carlo on {JOBS} jobs, {needed:,} calls{note}"
    compare(work, seconds, "the same", theirs, timing.megabytes)
