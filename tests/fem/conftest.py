import json

import pytest

MOTOR = {
    "head": "hemispherical",
    "inner_diameter": 105.02,
    "thickness": 2.455,
    "length": 300,
    "pressure": 16.8,
    "youngs_modulus": 70323.5,
    "poissons_ratio": 0.33,
}
ALUMINIUM = {"yield_strength": 451.6, "hardening_strength": 538.5, "hardening_strain": 0.06}


@pytest.fixture
def vessel_case(write_case):
    """The motor case's vessel with some keys changed, or dropped with None, and more TOML."""

    def write(more="", **changes):
        keys = MOTOR | (ALUMINIUM if changes.get("analysis", "elastic") != "elastic" else {})
        lines = (f"{k} = {json.dumps(v)}" for k, v in (keys | changes).items() if v is not None)
        return write_case('[model]\nprovider = "vessel"\n' + "\n".join(lines) + "\n" + more)

    return write


@pytest.fixture
def solve(uq_cli, vessel_case):
    """The JSON of `uq solve` on such a case."""

    def run(*flags, **changes):
        done = uq_cli("solve", vessel_case(**changes), "--json", *flags)
        assert done.status == 0, done.err
        return done.json

    return run
