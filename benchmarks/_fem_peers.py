"""What the vessel's benchmarks share: the vessels, and CalculiX as a peer."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from fem import Vessel
from fem.vessel.calculix import read_answer
from fem.vessel.grid import quadratic_grid

VESSELS = {
    "hemispherical": Vessel("hemispherical", 105.02, 2.455, 300),
    "ellipsoidal": Vessel("ellipsoidal", 105.02, 2.455, 300, head_ratio=2),
}
MODULUS, POISSON = 70323.5, 0.33


def vessel_case(folder, vessel, **settings):
    """A case file, in which the thickness scatters as the motor case's does."""
    constants = {"youngs_modulus": MODULUS, "poissons_ratio": POISSON, "pressure": 16.8}
    model = {"provider": "vessel", "head": vessel.head} | vessel.dimensions() | constants | settings
    analysis, thickness = model.get("analysis", "elastic"), model.pop("thickness")
    read = f"{analysis}_pressure - 20" if analysis in ("limit", "burst") else "1 - radial_growth"
    lines = [
        f'variables.thickness = {{ dist = "normal", mean = {thickness}, std = 0.016 }}',
        f'limit_states.g = "{read}"',
        *(f"model.{key} = {json.dumps(value)}" for key, value in model.items()),
    ]
    (case := Path(folder, "vessel.toml")).write_text("\n".join(lines))
    return case


def grids(vessel):
    """Grids for the peers, with the fewest nodes first."""
    sizes = (0.9, 0.6, 0.4, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05)
    found = [
        quadratic_grid(vessel, size, layers)
        for size in sizes
        for layers in (1, 2, 3, 4, 6, 8)
        if 0.15 <= size * layers <= 1
    ]
    return sorted(found, key=lambda nodes: nodes.size)


class Calculix:
    """A deck in a folder of its own. Only the program is timed: no writing and no parsing."""

    def __init__(self, deck):
        if not shutil.which("ccx"):
            sys.exit("This benchmark needs CalculiX: ccx is not on the path.")
        self._folder = tempfile.TemporaryDirectory()
        self._job = Path(self._folder.name, "job.inp")
        self._job.write_text(deck)

    def run(self):
        subprocess.run(["ccx", "job"], cwd=self._job.parent, stdout=subprocess.DEVNULL, check=False)

    def answer(self):
        self.run()
        return read_answer(self._job)


def worst_error(found, exact, allowed):
    """The greatest relative error among the outputs that are `allowed` one, in those allowances."""
    return max(abs(found[k] / exact[k] - 1) / share for k, share in allowed.items() if k in found)
