import numpy as np
import pytest
from scipy.stats import norm

KGF = 9.80665


@pytest.fixture
def lame():
    """The von Mises stress at the bore of the motor case's closed cylinder, in MPa."""

    def stress(bore, wall, pressure=16.8):
        outer = bore + 2 * wall
        return np.sqrt(3) * pressure * outer**2 / (outer**2 - bore**2)

    return stress


@pytest.fixture
def motor_pf(lame):
    """The probability that the motor case yields, by quadrature."""
    z, w = np.polynomial.hermite_e.hermegauss(40)

    def pf(wall=2.455, pressure=16.8):
        stress = lame(105.02 + 0.03 * z[:, None], wall + 0.016 * z, pressure)
        return w @ norm.cdf(stress / KGF, 44.13, 3.24) @ w / w.sum() ** 2

    return pf


@pytest.fixture
def column(tmp_path):
    """Saves synthetic measurements, and gives the file's name."""

    def save(values, header="x", name="data.csv"):
        rows = [f"{i},{value}" for i, value in enumerate(values)]
        (tmp_path / name).write_text("\n".join([f"id,{header}", *rows]), encoding="utf-8")
        return name

    return save
