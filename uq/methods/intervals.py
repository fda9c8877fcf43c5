"""95 % intervals, and whether one is narrow enough."""

from scipy.special import betaincinv

Z95 = 1.959963984540054


def clopper_pearson(failures: int, trials: int) -> tuple[float, float]:
    """The exact two-sided interval of a binomial proportion."""
    low = betaincinv(failures, trials - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, trials - failures, 0.975) if failures < trials else 1.0
    return float(low), float(high)


def meets(pf: float, ci95: tuple[float, float], tolerance: float) -> bool:
    """Whether the interval's half-width is within `tolerance` of a positive pf."""
    return bool(pf > 0 and (ci95[1] - ci95[0]) / 2 <= tolerance * pf)
