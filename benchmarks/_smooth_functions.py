"""Smooth test functions of the computer-experiment literature, each with its usual ranges.

Surjanovic and Bingham's Virtual Library of Simulation Experiments lists them all.
"""

import numpy as np
from scipy.stats import qmc

FUNCTIONS = {}


def on(*ranges):
    return lambda function: FUNCTIONS.setdefault(function.__name__, (function, np.array(ranges)))


def design(name, n, seed):
    """A Latin hypercube of standardised inputs, and the function's values there."""
    function, ranges = FUNCTIONS[name]
    unit = qmc.LatinHypercube(len(ranges), rng=seed).random(n)
    return (unit - 0.5) * 12**0.5, function(*qmc.scale(unit, *ranges.T).T)


@on((-5, 10), (0, 15))
def branin(a, b):
    bowl = (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2
    return bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


@on((0, 1), (0, 1))
def currin(a, b):
    ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return (1 - np.exp(-0.5 / b)) * ratio


@on((0, 1), (0, 1))
def lim(a, b):
    return ((30 + 5 * a * np.sin(5 * a)) * (4 + np.exp(-5 * b)) - 100) / 6


@on(*[(-np.pi, np.pi)] * 3)
def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


@on(*[(0, 1)] * 4)
def park(a, b, c, d):
    return 2 / 3 * np.exp(a + b) - d * np.sin(c) + c


@on(*[(0, 1)] * 5)
def friedman(a, b, c, d, e):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


@on((50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300))
def otl_circuit(b1, b2, f, c1, c2, gain):
    k = gain * (c2 + 9)
    return ((12 * b2 / (b1 + b2) + 0.74) * k + 11.35 * f + 0.74 * f * k / c1) / (k + f)


@on((30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360))
def piston(mass, area, volume, k, pressure, ambient, gas):
    force, work = pressure * area + 19.62 * mass - k * volume / area, pressure * volume / gas
    swept = area / (2 * k) * (np.sqrt(force**2 + 4 * k * work * ambient) - force)
    return 2 * np.pi * np.sqrt(mass / (k + area**2 * work * ambient / swept**2))


@on(
    *[(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110)],
    *[(63.1, 116), (700, 820), (1120, 1680), (9855, 12045)],
)
def borehole(rw, r, tu, hu, tl, hl, length, kw):
    ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (ratio * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))


@on(
    *[(150, 200), (220, 300), (6, 10), (-0.1745, 0.1745), (16, 45)],
    *[(0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)],
)
def wing_weight(area, fuel, aspect, sweep, q, taper, depth, load, gross, paint):
    shape = (
        (aspect / np.cos(sweep) ** 2) ** 0.6 * taper**0.04 / (100 * depth / np.cos(sweep)) ** 0.3
    )
    weights = fuel**0.0035 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * q**0.006 * shape * weights + area * paint
