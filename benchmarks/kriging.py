"""Kriging beside scikit-learn, SMT and OpenTURNS, on one thread: prediction, fitting and memory.

    python benchmarks/kriging.py [predict] [fit] [memory] [--patience X]

Every library gets a Gaussian kernel with a length scale for each input, a constant trend and
standardised inputs. The response is the borehole function of 8 inputs. Times are CPU seconds.
A peer's fit is stopped after `--patience` times our own, and its ratio is then a lower bound.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENTURNS_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse  # noqa: E402
import multiprocessing  # noqa: E402
import resource  # noqa: E402
import signal  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
import warnings  # noqa: E402

import numpy as np  # noqa: E402
import openturns as ot  # noqa: E402
from scipy.stats import qmc  # noqa: E402
from sklearn.gaussian_process import GaussianProcessRegressor  # noqa: E402
from sklearn.gaussian_process.kernels import RBF, ConstantKernel  # noqa: E402
from smt.surrogate_models import KRG  # noqa: E402

from surrogates import Kriging  # noqa: E402

LOW = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
HIGH = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
# A peer "reaches our error" when its own is at most this many times ours.
SLACK = 2.0


def design(n, seed):
    unit = qmc.LatinHypercube(8, rng=seed).random(n)
    rw, r, tu, hu, tl, hl, length, kw = (LOW + unit * (HIGH - LOW)).T
    ratio = np.log(r / rw)
    flow = 2 * np.pi * tu * (hu - hl) / (ratio * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))
    return (unit - 0.5) * 12**0.5, flow


# Each of these fits a model, or takes `lengths` as given, and returns two functions of points:
# the mean, and the mean with its variance or standard deviation.


def ours(X, y, lengths=None, kernel="gaussian"):
    model = Kriging(kernel).fit(X, y)
    return model.predict, lambda P: model.predict(P, return_std=True)


def ours_by_default(X, y):
    return ours(X, y, kernel="auto")


def scikit_learn(X, y, lengths=None, restarts=0):
    model = GaussianProcessRegressor(
        ConstantKernel() * RBF(np.ones(8) if lengths is None else lengths),
        optimizer="fmin_l_bfgs_b" if lengths is None else None,
        normalize_y=True,
        n_restarts_optimizer=restarts,
        random_state=0,
    ).fit(X, y)
    return model.predict, lambda P: model.predict(P, return_std=True)


def scikit_learn_restarts(X, y):
    return scikit_learn(X, y, restarts=4)


def smt(X, y, lengths=None, starts=10):
    given = {} if lengths is None else {"theta0": 0.5 / lengths**2, "hyper_opt": "NoOp"}
    model = KRG(print_global=False, n_start=starts, **given)
    model.set_training_values(X, y)
    model.train()
    return model.predict_values, lambda P: (model.predict_values(P), model.predict_variances(P))


def smt_one_start(X, y):
    return smt(X, y, starts=1)


def openturns(X, y, lengths=None, wide=False):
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


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def in_blocks(predict, size):
    return lambda P: [predict(P[low : low + size]) for low in range(0, len(P), size)]


def prediction():
    print(
        "\nPrediction, microseconds a point. 'Blocked' is scikit-learn in a loop over blocks that"
    )
    print("stay in cache, which its documentation does not suggest.")
    libraries = (ours, scikit_learn, smt, openturns)
    names = [f.__name__ for f in libraries] + ["blocked", "fastest/ours", "blocked/ours"]
    print(f"{'points':19}", *(f"{name:>12}" for name in names))
    lengths = np.minimum(Kriging("gaussian").fit(*design(100, 1)).length_scales_, 10.0)
    for n in (15, 100, 1000):
        models = [library(*design(n, 1), lengths) for library in libraries]
        models.append([in_blocks(predict, max(200_000 // n, 500)) for predict in models[1]])
        batch = design(8_000_000 // n, 2)[0]
        # SMT and OpenTURNS are slower by far, and no quicker a point on more of them.
        batches = [batch, batch, batch[: len(batch) // 40], batch[: len(batch) // 40], batch]
        for which, label in enumerate(("mean", "mean and std")):
            rounds = [
                [
                    timed(model[which], P)[0] / len(P)
                    for model, P in zip(models, batches, strict=True)
                ]
                for _ in range(2)
            ]
            best = 1e6 * np.min(rounds, axis=0)
            cells = (*best, best[1:4].min() / best[0], best[4] / best[0])
            print(f"{n:6} {label:12}", *(f"{value:12.2f}" for value in cells))


def fit_once(library, n, limit, pipe):
    (X, y), (P, truth) = design(n, 1), design(1000, 2)
    if library is not smt:
        library(X[:12], y[:12])  # pays for late imports
    signal.setitimer(signal.ITIMER_PROF, limit)  # ends the process, even inside compiled code
    seconds, (mean, _) = timed(library, X, y)
    signal.setitimer(signal.ITIMER_PROF, 0)
    pipe.send((seconds, np.sqrt(np.mean((np.ravel(mean(P)) - truth) ** 2)) / truth.std()))


def fit_within(library, n, limit):
    context = multiprocessing.get_context("fork")
    ear, mouth = context.Pipe(duplex=False)
    child = context.Process(target=fit_once, args=(library, n, limit, mouth))
    child.start()
    child.join()
    if child.exitcode not in (0, -signal.SIGPROF):
        raise RuntimeError(f"{library.__name__} failed at {n} points")
    return ear.recv() if child.exitcode == 0 else None


def fitting(patience):
    peers = (scikit_learn, scikit_learn_restarts, smt_one_start, smt)
    for n in (100, 1000):
        print(f"\nFitting {n} points{'':8} seconds      error  time/ours")
        own, error = fit_within(ours, n, 0)
        print(f"{'ours':24} {own:9.3f} {error:10.1e}")
        seconds, other = fit_within(ours_by_default, n, 0)
        print(f"{'ours, all three kernels':24} {seconds:9.3f} {other:10.1e} {seconds / own:10.1f}")
        limit = max(patience * own, 1.5)
        for peer in (*peers, openturns, openturns_wide_bounds):
            if (outcome := fit_within(peer, n, limit)) is None:
                print(f"{peer.__name__:24} {'stopped':>9} {'':10} {f'> {limit / own:.1f}':>10}")
                continue
            seconds, other = outcome
            note = "" if other <= SLACK * error else "  does not reach our error"
            print(f"{peer.__name__:24} {seconds:9.3f} {other:10.1e} {seconds / own:10.1f}{note}")


TEN_MILLION = """
import numpy as np
from surrogates import Kriging
rng = np.random.default_rng(0)
X = rng.standard_normal((15, 2))
model = Kriging().fit(X, np.exp(0.1 * X).sum(axis=1))
model.predict(rng.standard_normal((10_000_000, 2)), return_std=True)
"""


def memory():
    subprocess.run([sys.executable, "-c", TEN_MILLION], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(f"Ten million means and stds in one call: peak {megabytes:.0f} MB (the arrays are 320)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["memory", "predict", "fit"])
    parser.add_argument("--patience", type=float, default=3.5)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    if "memory" in options.parts:  # first, because the peak is over all children so far
        memory()
    if "predict" in options.parts:
        prediction()
    if "fit" in options.parts:
        fitting(options.patience)
