"""Kriging beside scikit-learn, SMT and OpenTURNS, on one thread: prediction, error and fitting.

For the times, every library gets a Gaussian kernel with a length scale for each input, a constant
trend and standardised inputs, and the response is the borehole function of 8 inputs.
"""

import multiprocessing
import signal
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
from _processes import compare, duration, python, race, row, times
from _smooth_functions import FUNCTIONS, design
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from surrogates import Kriging

PATIENCE = 3.5
"""A peer's fit is stopped after so many times our own, and its ratio is then a lower bound."""
MEMORY = """
from _smooth_functions import design
from surrogates import Kriging
import numpy as np
points = np.random.default_rng(0).standard_normal(({count}, 8))
Kriging("gaussian").fit(*design("borehole", {n}, 1)).predict(points, return_std={std})
print(0)
"""

borehole = partial(design, "borehole")
warnings.simplefilter("ignore")

# Each of these fits a model, or takes `lengths` as given, and returns two functions of points:
# the mean, and the mean with its variance or standard deviation.


def ours(X, y, lengths=None, kernel="gaussian"):
    model = Kriging(kernel).fit(X, y)
    return model.predict, lambda P: model.predict(P, return_std=True)


def scikit_learn(X, y, lengths=None, restarts=0):
    model = GaussianProcessRegressor(
        ConstantKernel(1.0, (1e-5, 1e8))
        * RBF(np.full(X.shape[1], 2.0) if lengths is None else lengths),
        optimizer="fmin_l_bfgs_b" if lengths is None else None,
        normalize_y=True,
        n_restarts_optimizer=restarts,
        random_state=0,
    ).fit(X, y)
    return model.predict, lambda P: model.predict(P, return_std=True)


def smt(X, y, lengths=None, starts=1):
    from smt.surrogate_models import KRG

    given = {} if lengths is None else {"theta0": 0.5 / lengths**2, "hyper_opt": "NoOp"}
    model = KRG(print_global=False, n_start=starts, **given)
    model.set_training_values(X, y)
    model.train()
    return model.predict_values, lambda P: (model.predict_values(P), model.predict_variances(P))


def openturns(X, y, lengths=None, wide=False):
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    kernel = ot.SquaredExponential(np.ones(8) if lengths is None else lengths, [1.0])
    basis = ot.ConstantBasisFactory(8).build()
    fitter = ot.GaussianProcessFitter(ot.Sample(X), ot.Sample(y[:, None]), kernel, basis)
    fitter.setOptimizeParameters(lengths is None)
    if wide:
        fitter.setOptimizationBounds(ot.Interval([0.1] * 8, [100.0] * 8))
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    mean = regression.getResult().getMetaModel()
    spread = ot.GaussianProcessConditionalCovariance(regression.getResult())
    return mean, lambda P: (mean(P), spread.getConditionalMarginalVariance(ot.Sample(P)))


def openturns_wide_bounds(X, y):
    return openturns(X, y, wide=True)


def predictions(libraries, pairs):
    """For each size and kind of prediction, each library's seconds a point."""
    lengths = np.minimum(Kriging("gaussian").fit(*borehole(100, 1)).length_scales_, 10.0)
    for n in (15, 100, 1000):
        models = [library(*borehole(n, 1), lengths) for library in libraries]
        for std in (False, True):
            points = np.random.default_rng(2).uniform(-1.7, 1.7, (pairs // n, 8))
            models[0][std](points)
            seconds = race(*(partial(model[std], points) for model in models), rounds=5)
            work = f"Kriging mean{' and std' * std}, {n:,} training points"
            yield work, n, std, np.divide(seconds, len(points))


def predict():
    for work, n, std, (own, theirs) in predictions((ours, scikit_learn), 8_000_000):
        megabytes = python(MEMORY.format(count=8_000_000 // n, n=n, std=std))[0].megabytes
        compare(work, own, "scikit-learn", theirs, megabytes)


def peers():
    for work, _, _, (own, *theirs) in predictions((ours, smt, openturns), 400_000):
        row(work, duration(own), "SMT, OpenTURNS", ", ".join(times(t / own) for t in theirs))


def error():
    """Root-mean-square error, with 5, 10 and 15 points for each input and five designs of each.

    scikit-learn gets standardised inputs, wide bounds and a restart. We get our defaults.
    """
    ratios = {}
    for name, (_, ranges) in FUNCTIONS.items():
        points, truth = design(name, 2000, 99)
        for n, seed in product((5, 10, 15), range(100, 105)):
            X, y = design(name, n * len(ranges), seed)
            means = Kriging().fit(X, y).predict, scikit_learn(X, y, restarts=1)[0]
            own, theirs = (np.linalg.norm(mean(points) - truth) for mean in means)
            ratios.setdefault(name, []).append(own / theirs)
    medians = {name: np.median(values) for name, values in ratios.items()}
    worst, overall = max(medians, key=medians.get), np.median(list(ratios.values()))
    work = f"Kriging's error, median over {len(medians)} smooth functions"
    row(work, "", "scikit-learn's", f"{overall:.2f} of it")
    row(
        f"the same, on the worst of them ({worst})",
        "",
        "scikit-learn's",
        f"{medians[worst]:.2f} of it",
    )


def fit_once(library, n, limit, pipe):
    (X, y), (points, truth) = borehole(n, 1), borehole(1000, 2)
    library(X[:12], y[:12])  # pays for late imports
    signal.setitimer(signal.ITIMER_PROF, limit)  # ends the process, even inside compiled code
    start, (mean, _) = time.process_time(), library(X, y)
    seconds = time.process_time() - start
    signal.setitimer(signal.ITIMER_PROF, 0)
    pipe.send((seconds, np.linalg.norm(np.ravel(mean(points)) - truth)))


def fit_within(library, n, limit):
    context = multiprocessing.get_context("fork")
    ear, mouth = context.Pipe(duplex=False)
    child = context.Process(target=fit_once, args=(library, n, limit, mouth))
    child.start()
    child.join()
    if child.exitcode not in (0, -signal.SIGPROF):
        raise RuntimeError(f"{library.__name__} failed at {n} points")
    return ear.recv() if child.exitcode == 0 else None


def fit():
    for n in (100, 1000):
        work, (own, error) = f"Kriging fit, {n:,} points", fit_within(ours, n, 0)
        limit = max(PATIENCE * own, 1.5)
        for peer in (scikit_learn, smt, openturns, openturns_wide_bounds):
            if outcome := fit_within(peer, n, limit):
                compare(
                    work,
                    own,
                    f"{peer.__name__}, with {outcome[1] / error:.1f} times our error",
                    outcome[0],
                )
            else:
                row(work, duration(own), f"{peer.__name__}, stopped", f"over {times(limit / own)}")
