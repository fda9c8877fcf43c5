"""The `vessel` model: a closed pressure vessel, solved by the finite elements of `fem`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from fem import Mesh, Vessel, choose_mesh, solve_elastic
from fem.shapes import HEAD_DIMENSIONS, HEADS, Head, Rule, shape_rules, wall_volume
from uq.errors import InputError
from uq.inputs.marginals import Array
from uq.providers.protocol import Input, Outcome, Provider, Settings, Setup

_SHAPE = dict.fromkeys(
    (
        "inner_diameter",
        "thickness",
        "length",
        "crown_radius",
        "knuckle_radius",
        "head_thickness",
        "taper_length",
    ),
    "mm",
) | {"head_ratio": ""}
_UNITS = _SHAPE | {
    "pressure": "MPa",
    "youngs_modulus": "MPa",
    "poissons_ratio": "",
    "density": "kg/m^3",
}
_OUTPUTS = {
    "max_von_mises": "MPa",
    "cylinder_von_mises": "MPa",
    "cylinder_hoop": "MPa",
    "radial_growth": "mm",
    "apex_growth": "mm",
}


@dataclass
class VesselModel(Provider):
    head: Head
    inputs: tuple[Input, ...] = ()
    outputs: Mapping[str, str] = None  # type: ignore[assignment]
    mesh: Mesh | None = None

    def vessel(self, values: Mapping[str, Any]) -> Vessel:
        return Vessel(
            self.head, **{i.name: values[i.name] for i in self.inputs if i.name in _SHAPE}
        )

    def _rules(self, values: Mapping[str, Any]) -> Iterator[Rule]:
        yield from shape_rules(self.vessel(values))
        yield (
            values["youngs_modulus"] > 0,
            "youngs_modulus must be positive, got {youngs_modulus:g}",
        )
        nu = values["poissons_ratio"]
        yield (nu > -1) & (nu < 0.5), "poissons_ratio must be below 0.5, got {poissons_ratio:g}"

    def check(self, means: Mapping[str, float]) -> list[str]:
        for holds, message in self._rules(means):
            if not holds:
                raise InputError(message.format(**means) + ".")
        return []

    def prepare(self, means: Mapping[str, float]) -> Setup:
        tolerance = {name: 1e-5 if name.startswith("cylinder") else 1e-4 for name in _OUTPUTS}
        choice = choose_mesh(self.vessel(means), means["poissons_ratio"], tolerance)
        return Setup(replace(self, mesh=choice.mesh), choice.solves, choice.errors)

    def fingerprint(self) -> bytes:
        return repr(self.mesh).encode()

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        assert self.mesh is not None
        errors: dict[int, str] = {}
        good = np.ones(len(inputs["thickness"]), dtype=bool)
        for holds, message in self._rules(inputs):
            for row in np.flatnonzero(good & ~holds):
                errors[int(row)] = message.format(**{k: v[row] for k, v in inputs.items()})
            good &= holds
        outputs = {name: np.full(len(good), np.nan) for name in self.outputs}
        if good.any():
            v = {name: values[good] for name, values in inputs.items()}
            solved = solve_elastic(
                self.vessel(v), self.mesh, v["pressure"], v["youngs_modulus"], v["poissons_ratio"]
            )
            if "density" in v:
                solved["mass"] = v["density"] * wall_volume(self.vessel(v)) * 1e-9
            for name, values in solved.items():
                outputs[name][good] = values
        return Outcome(outputs, errors)


def build(settings: Settings) -> Provider:
    """The model that a case's table describes."""
    head = cast(Head, settings.choice("head", HEADS))
    settings.choice("analysis", ["elastic"], "elastic")
    names = [
        "inner_diameter",
        "thickness",
        "length",
        *HEAD_DIMENSIONS[head],
        "pressure",
        "youngs_modulus",
        "poissons_ratio",
    ]
    names += [n for n in ("head_thickness", "taper_length", "density") if settings.supplies(n)]
    outputs = _OUTPUTS | ({"mass": "kg"} if "density" in names else {})
    return VesselModel(head, tuple(Input(name, _UNITS[name]) for name in names), outputs)
