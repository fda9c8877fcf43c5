"""Writes reference.csv for the problems of this folder, by closed forms and quadrature alone."""

from fractions import Fraction
from math import comb, factorial, hypot, log, pi, sqrt
from pathlib import Path

import numpy as np
from scipy import integrate, stats

PHI = stats.norm.cdf
GRID = np.linspace(-8, 8, 1601)
WEIGHTS = stats.norm.pdf(GRID) * (GRID[1] - GRID[0])


def log_moments(mean, cov):
    return log(mean) - log(1 + cov**2) / 2, sqrt(log(1 + cov**2))


def lognormal(mean, cov):
    mu, sigma = log_moments(mean, cov)
    return stats.lognorm(sigma, scale=np.exp(mu))


def gumbel(mean, std):
    scale = std * sqrt(6) / pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def at_grid(law):
    return np.where(GRID < 0, law.ppf(PHI(GRID)), law.isf(PHI(-GRID)))


def euler_strut():
    laws = (200e3, 0.04), (40, 0.02), (2000, 0.03), (1, 0.06), (18e3, 0.2)
    mu, sigma = np.array([log_moments(*law) for law in laws]).T
    powers = np.array([1, 4, -2, -2, -1])
    variance = np.sum((powers * sigma) ** 2) + 2 * 2 * log(1 + 0.4 * 0.03 * 0.2)
    return PHI(-(log(pi**3 / 64) + powers @ mu) / sqrt(variance))


def crack_growth():
    flaw, stress = at_grid(stats.expon(scale=1 / 4000))[:, None], at_grid(gumbel(50, 6))
    critical = 2 * (flaw**-0.5 - 0.02**-0.5) / (2e6 * (1.12 * stress * sqrt(pi)) ** 3)
    return WEIGHTS @ lognormal(5e-12, 0.4).sf(critical) @ WEIGHTS


def wire_bundle():
    """The weakest is below a third of the load, the next below half, the last below all of it."""
    a, b, c = (stats.weibull_min(8, scale=10).cdf((11 + GRID) / n) for n in (3, 2, 1))
    return WEIGHTS @ (6 * a * b * c - 3 * a**2 * c - 3 * a * b**2 + a**3)


def pin_in_hole():
    return WEIGHTS @ stats.rayleigh(scale=hypot(0.08, 0.06, 0.04)).sf(0.5 + 0.04 * GRID)


def pass_fail_cone():
    return integrate.quad(lambda r: stats.rayleigh.pdf(r) * PHI(-2.5 - 0.5 * r), 0, 12)[0]


def second_mode():
    (r, r_spread), (s, s_spread) = log_moments(500, 0.08), log_moments(280, 0.12)
    return 1 - PHI((r - s) / hypot(r_spread, s_spread)) * PHI(10.4 / sqrt(8))


def wavy():
    return WEIGHTS @ PHI(-4.2 - 0.7 * np.outer(np.sin(2 * GRID), np.cos(1.5 * GRID))) @ WEIGHTS


def chain():
    return WEIGHTS @ -np.expm1(6 * lognormal(115, 0.12).logsf(at_grid(gumbel(50, 5))))


def stack():
    """Irwin and Hall's distribution, by symmetry at 30 − 21.5."""
    terms = ((-1) ** k * comb(30, k) * (Fraction(17, 2) - k) ** 30 for k in range(9))
    return float(sum(terms) / factorial(30))


def transition():
    def given(reynolds, jump):
        gain = jump * (reynolds / 1500) ** 0.2
        return lognormal(1500, 0.2).pdf(reynolds) * PHI((100 * gain - 170) / hypot(8 * gain, 12))

    parts = (300, 2300, 1.0), (2300, 8000, 1.45)
    return sum(integrate.quad(given, a, b, args=(jump,), epsabs=0)[0] for a, b, jump in parts)


if __name__ == "__main__":
    folder = Path(__file__).parent
    names = sorted(path.stem for path in folder.glob("*.toml"))
    rows = ["name,pf", *(f"{name},{globals()[name]():.6g}" for name in names)]
    (folder / "reference.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
