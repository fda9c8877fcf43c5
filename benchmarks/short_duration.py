"""How often a 90 % lower bound from tests of short duration lies below the true reliability."""

from itertools import product

import numpy as np

from uq.assurance.short_duration import Firing, short_duration

RUNS = 1500
SHUTDOWN = 0.02
SHAPES = {"early failure": 0.5, "constant hazard": 1.0, "wear-out": 3.0}


def bounds(shape: float, running: float, plan: tuple[int, ...]) -> np.ndarray:
    """Lives are Weibull, and `running` of them outlast the burn."""
    rng, plans = np.random.default_rng(1), np.repeat([1 / 3, 2 / 3, 1], plan)
    lives = (rng.exponential(size=(RUNS, len(plans))) / -np.log(running)) ** (1 / shape)
    failed = (lives < plans) | (rng.random(lives.shape) < SHUTDOWN)
    ends = np.where(failed, np.minimum(lives, plans), None)
    found = (short_duration(list(map(Firing, plans, row)), 1, 0.9) for row in ends)
    return np.array([(each.lower_bound, each.equivalent_bound) for each in found])


def main() -> None:
    print("tests        running  hazard           headline  equivalent tests")
    for plan, running, name in product([(30, 10, 5), (20, 20, 40)], [0.5, 0.8, 0.95], SHAPES):
        held = np.mean(bounds(SHAPES[name], running, plan) <= running * (1 - SHUTDOWN), axis=0)
        print(f"{plan!s:13}{running:<9}{name:17}{held[0]:8.3f}{held[1]:10.3f}", flush=True)


if __name__ == "__main__":
    main()
