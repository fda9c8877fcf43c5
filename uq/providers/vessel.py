"""The `vessel` model: a closed pressure vessel, solved by the finite elements of `fem`."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from fem.newton import SolverError
from fem.vessel import elastic, plastic, refine
from fem.vessel.mesh import Mesh, graded
from fem.vessel.shapes import HEAD_DIMENSIONS, HEADS, Head, Rule, Vessel, shape_rules, wall_volume
from fem.vessel.wall import Shape, shape_of, shapes_of
from uq.arrays import Array
from uq.errors import InputError, RunError
from uq.providers import _vessel_metal
from uq.providers._meshed import read_tolerance, unread_peak
from uq.providers._vessel_metal import Metal, read_metal
from uq.providers.protocol import Input, Outcome, Provider, Settings, Setup

_LENGTHS = ("inner_diameter", "thickness", "length", "crown_radius", "knuckle_radius")
_SHAPE = dict.fromkeys((*_LENGTHS, "head_thickness", "taper_length"), "mm") | {"head_ratio": ""}
_LOAD = {"pressure": "MPa", "permanent_set": ""}
_UNITS = _SHAPE | _LOAD | _vessel_metal.UNITS | {"density": "kg/m^3"}
_ELASTIC = dict.fromkeys(elastic.STRESSES, "MPa") | dict.fromkeys(elastic.GROWTHS, "mm")
_OUTPUTS = {
    "elastic": _ELASTIC,
    "plastic": _ELASTIC | {"max_plastic_strain": "", "gauge_strain": "", "permanent_growth": "mm"},
    "limit": {"limit_pressure": "MPa"},
    "burst": {"burst_pressure": "MPa"},
}
_LARGE_GROWTH = 0.05
"""An elastic strain that no metal reaches, and that a slip in units often gives."""
_CLEARLY = 0.005
"""A peak this far above another stress is beyond the error of any mesh."""


@dataclass
class VesselModel(Provider):
    head: Head
    analysis: str
    metal: Metal
    tolerance: float
    inputs: tuple[Input, ...] = field()
    outputs: Mapping[str, str] = field()
    notes: tuple[str, ...] = ()
    choice: refine.MeshChoice | None = None
    at_means: Mapping[str, float] = field(default_factory=dict)
    compiled: bool = False

    def vessel(self, values: Mapping[str, Any]) -> Vessel:
        return Vessel(self.head, **{name: values[name] for name in _SHAPE if name in values})

    def check(self, means: Mapping[str, float]) -> list[str]:
        for holds, message in self._rules(means):
            if not holds:
                raise InputError(message.format(**means) + ".")
        self.metal.check_means(means)
        return [*self.notes, *self.metal.notes, *_doubts(means)]

    def prepare(self, means: Mapping[str, float]) -> Setup:
        vessel = self.vessel(means)
        if self.analysis == "elastic":
            choice = refine.choose_mesh(vessel, means["poissons_ratio"], self.tolerance)
        else:
            # Failures lie past yield even where the means do not, so the mesh is tried there too.
            tried = {"permanent_set": 0.002} | dict(means)
            try:
                choice = refine.choose_plastic_mesh(
                    vessel, lambda mesh: self.solve(tried, mesh), self.tolerance
                )
            except SolverError as error:
                mend = "Check the inputs and their units."
                raise RunError(
                    f"The vessel has no solution at its means: {error}. {mend}"
                ) from None
        errors = {name: error for name, error in choice.errors.items() if name in self.outputs}
        warnings = []
        if not choice.converged:
            worst = max(choice.errors, key=choice.errors.__getitem__)
            warnings.append(
                f"The finest mesh misses mesh_tolerance = {self.tolerance:g}: {worst} may be "
                f"{100 * choice.errors[worst]:.2g} % off."
            )
        # The elastic outputs of the choice are those of unit pressure.
        scale = abs(means["pressure"]) if self.analysis == "elastic" else 1.0
        at_means = {k: scale * v for k, v in choice.outputs.items() if k in elastic.STRESSES}
        return Setup(
            replace(self, choice=choice, at_means=at_means), choice.solves, errors, warnings
        )

    def in_bulk(self) -> Provider:
        return replace(self, compiled=True)

    def review(self, calls: Mapping[str, Array], read: Collection[str]) -> list[str]:
        doubts = []
        if (calls.get("pressure", np.zeros(1)) < 0).any():
            doubts.append(plastic.BUCKLING)
        if stresses := [
            abs(self.at_means[n]) for n in elastic.STRESSES if n in read and self.at_means
        ]:
            peak, seen = self.at_means["max_von_mises"], max(stresses)
            doubts += unread_peak(peak, seen, _CLEARLY, "max_von_mises", "Read it too")
        if self.analysis == "plastic":
            row = int(calls["max_plastic_strain"].argmax())
            ((_, mesh),) = self._by_mesh(calls, np.array([row]))
            burst = plastic.past_burst(self.solve(_row(calls, row), mesh))
            several = len(calls["pressure"]) > 1
            doubts += [
                f"At the call with the most plastic strain: {burst}" if several else burst
            ] * bool(burst)
        return doubts

    def fingerprint(self) -> bytes:
        return repr((self.choice and self.choice.mesh, self.metal.curve)).encode()

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        errors: dict[int, str] = {}
        good = np.ones(len(inputs["thickness"]), dtype=bool)
        with np.errstate(all="ignore"):
            for holds, message in self._rules(inputs):
                for row in np.flatnonzero(good & ~holds).tolist():
                    errors[row] = message.format(**_row(inputs, row))
                good &= holds
        outputs = {name: np.full(len(good), np.nan) for name in self.outputs}
        collapsed = []
        for rows, mesh in self._by_mesh(inputs, np.flatnonzero(good)):
            some = {name: values[rows] for name, values in inputs.items()}
            if "mass" in outputs:
                outputs["mass"][rows] = 1e-9 * some["density"] * wall_volume(self.vessel(some))
            if self.analysis == "elastic":
                load = some["pressure"], some["youngs_modulus"], some["poissons_ratio"]
                compiled = self.compiled and mesh is cast(refine.MeshChoice, self.choice).mesh
                found = elastic.solve_elastic(self.vessel(some), mesh, *load, compiled=compiled)
                for name, values in found.items():
                    outputs[name][rows] = values
                continue
            shapes = shapes_of(self.vessel(some), mesh, finite=self.analysis == "burst")
            for row, shape in zip(rows.tolist(), shapes, strict=True):
                try:
                    solved = self._solve(shape, _row(inputs, row))
                except SolverError as error:
                    errors[row] = f"the solver failed: {error}"
                    continue
                collapsed += [row] * solved.collapsed
                for name in solved.outputs.keys() & outputs.keys():
                    outputs[name][row] = solved.outputs[name]
        return Outcome(outputs, errors, collapsed)

    def _by_mesh(self, inputs: Mapping[str, Array], rows: Any) -> Iterator[tuple[Any, Mesh]]:
        """The rows that the case's mesh serves, and then each stray with a mesh of its own."""
        assert self.choice is not None
        near = self.choice.serves(self.vessel(inputs).map(lambda values: values[rows]))
        if near.any():
            yield rows[near], self.choice.mesh
        for row in rows[~near]:
            yield np.array([row]), graded(self.vessel(_row(inputs, row)), self.choice.spare)

    def solve(self, values: Mapping[str, float], mesh: Mesh) -> plastic.Solved:
        """One vessel, with the whole state that its outputs come from."""
        shape = shape_of(self.vessel(values), mesh, finite=self.analysis == "burst")
        return self._solve(shape, values)

    def _solve(self, shape: Shape, values: Mapping[str, float]) -> plastic.Solved:
        model = shape, self.metal.at(values)
        if self.analysis == "limit":
            return plastic.limit_of(*model)
        if self.analysis == "burst":
            return plastic.burst_of(*model)
        return plastic.load_and_release(*model, values["pressure"], values.get("permanent_set"))

    def _rules(self, values: Mapping[str, Any]) -> Iterator[Rule]:
        yield from shape_rules(self.vessel(values))
        yield from self.metal.rules(values)
        if "permanent_set" in values:
            yield (
                (values["permanent_set"] > 0) & (values["permanent_set"] < 0.1),
                "permanent_set is a plastic strain, above 0 and below 0.1, got {permanent_set:g}."
                ' Write 0.002 or "0.2 %"',
            )
        if "density" in values:
            yield values["density"] > 0, "density must be positive, got {density:g}"


def _row(inputs: Mapping[str, Array], row: int) -> dict[str, float]:
    return {name: float(values[row]) for name, values in inputs.items()}


def _doubts(means: Mapping[str, float]) -> Iterator[str]:
    pressure, modulus = means.get("pressure", 0.0), means["youngs_modulus"]
    if pressure < 0:
        yield plastic.BUCKLING
    strain = abs(pressure) * means["inner_diameter"] / (2 * means["thickness"] * modulus)
    if strain > _LARGE_GROWTH:
        yield (
            f"The elastic hoop strain is about {100 * strain:,.0f} %. Check the units of pressure "
            f"({pressure:g} MPa) and youngs_modulus ({modulus:g} MPa)."
        )
    if means.get("density", np.inf) < 100:
        yield f"density is {means['density']:g} kg/m^3. If g/cm^3 was meant, write that unit."


def build(settings: Settings) -> Provider:
    """The model that a case's table describes."""
    head = cast(Head, settings.choice("head", HEADS))
    analysis = settings.choice("analysis", _OUTPUTS, "elastic")
    default = refine.ELASTIC_TOLERANCE if analysis == "elastic" else refine.PLASTIC_TOLERANCE
    tolerance = read_tolerance(settings, default)
    metal = read_metal(settings, analysis)
    names = [*_LENGTHS[:3], *HEAD_DIMENSIONS[head], *metal.inputs]
    names += ["pressure"] * (analysis in ("elastic", "plastic"))
    optional = ["head_thickness", "density"]
    optional += ["taper_length"] * settings.supplies("head_thickness")
    optional += ["permanent_set"] * (analysis == "plastic")
    names += filter(settings.supplies, optional)
    outputs = dict(_OUTPUTS[analysis])
    outputs |= {"set_pressure": "MPa"} if "permanent_set" in names else {}
    outputs |= {"mass": "kg"} if "density" in names else {}
    # One table can serve every analysis and head, so a key that this one has no use for may stay.
    spare = {*_UNITS, _vessel_metal.CURVE} - {*names} - settings.known
    settings.known |= spare
    notes = tuple(
        f"{settings.where(name)} is not used by this {analysis} analysis with {head} heads."
        for name in settings.values
        if name in spare
    )
    inputs = tuple(Input(name, _UNITS[name]) for name in names)
    return VesselModel(head, analysis, metal, tolerance, inputs, outputs, notes)
