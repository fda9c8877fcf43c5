import numpy as np

from surrogates.decay import by_table


def test_the_table_agrees_with_numpy():
    x = -np.random.default_rng(0).uniform(0, 43, (7, 9001))
    x[0, :3] = 0.0, 1e-13, -(2.0**-12)
    assert np.abs(by_table(x.copy()) / np.exp(x) - 1).max() < 1e-15


def test_far_arguments_give_zero():
    assert not by_table(np.array([-44.1, -200.0, -1e4])).any()
