"""The `section` model: any body of revolution, from its drawing."""

import hashlib
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import repeat
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fem.newton import SolverError
from fem.section import Section, SectionError
from fem.section.checks import drawing_of
from fem.section.model import DISPLACEMENTS, STRESSES, shown
from fem.section.refine import TOLERANCE, SectionMesh, choose_mesh
from fem.section.singular import regular_peak
from fem.section.solver import Solution, solve_on
from uq.arrays import Array
from uq.errors import InputError, RunError
from uq.providers._meshed import read_tolerance, unread_peak
from uq.providers._section_numbers import Number, Numbers
from uq.providers._section_reader import Plan, in_space, read_section, realiser
from uq.providers.protocol import Input, Outcome, Provider, Settings, Setup

_UNITS = dict.fromkeys(STRESSES, "MPa") | dict.fromkeys(DISPLACEMENTS, "mm") | {"hoop_strain": ""}
_CLEARLY = 0.05
"""The mesh is not refined where nothing is read, so a peak there is good to only a few percent."""
_ONE_AT_A_TIME = threading.Lock()
_thread_pools = cache(ThreadpoolController)


@contextmanager
def _alone() -> Iterator[None]:
    """A mesh keeps its last factorisation, which threads must not share. BLAS gets one thread, as
    in a worker: its products are small, and their digits then do not depend on `--jobs`."""
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1, user_api="blas"):
        yield


@dataclass
class SectionModel(Provider):
    plan: Plan
    tolerance: float
    place: str
    inputs: tuple[Input, ...] = field()
    outputs: Mapping[str, str] = field()
    doubts: Sequence[str] = ()
    mesh: SectionMesh | None = None
    at_means: Mapping[str, float] = field(default_factory=dict)
    peak: tuple[float, complex] = (0.0, 0j)
    """The greatest stress at the means, away from singular corners, and its place."""

    def sections(self, inputs: Mapping[str, Array], count: int) -> Iterator[partial[Section]]:
        """For each row, a function that makes its section or raises `SectionError`."""

        def maker_of(number: Number) -> Callable[[int], Any]:
            if not number.varies_in_space:
                return np.broadcast_to(number(inputs), count).tolist().__getitem__
            return lambda row: partial(
                in_space, number, {k: float(v[row]) for k, v in inputs.items()}
            )

        return map(partial, repeat(realiser(self.plan, maker_of)), range(count))

    def section(self, values: Mapping[str, float]) -> Section:
        return next(self.sections({name: np.array([v]) for name, v in values.items()}, 1))()

    def check(self, means: Mapping[str, float]) -> list[str]:
        try:
            drawing_of(section := self.section(means))
        except SectionError as error:
            raise InputError(f"{self.place}.{error}") from None
        densities = {name: 1e12 * (r.material.density or 0) for name, r in section.regions.items()}
        return [*self.doubts] + [
            f"The density of region '{name}' is {density:g} kg/m^3. Was g/cm^3 meant?"
            for name, density in densities.items()
            if 0 < density < 25
        ]

    def prepare(self, means: Mapping[str, float]) -> Setup:
        section = self.section(means)
        try:
            with _alone():
                mesh = choose_mesh(section, self.tolerance)
                solved = solve_on(section, mesh, elastic_only=True)
        except SectionError as error:
            raise InputError(f"{self.place}.{error}") from None
        except SolverError as error:
            raise RunError(
                f"{self.place}: the section has no solution at its means: {error}."
            ) from None
        ready = replace(self, mesh=mesh, at_means=solved.outputs, peak=regular_peak(solved.elastic))
        warnings = [*mesh.unsettled.values(), *mesh.warnings, *_doubts(solved)]
        return Setup(ready, mesh.solves + 1, mesh.errors, warnings, mesh.unsettled)

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        assert self.mesh is not None
        count = max(map(len, inputs.values()), default=1)
        outputs, errors = {name: np.full(count, np.nan) for name in self.outputs}, {}
        with _alone():
            for row, section in enumerate(self.sections(inputs, count)):
                try:
                    solved = solve_on(section(), self.mesh)
                except (SectionError, SolverError) as error:
                    errors[row] = f"{'the solver failed: ' * isinstance(error, SolverError)}{error}"
                    continue
                for name in solved.mesh.unsettled.keys() - self.mesh.unsettled.keys():
                    errors[row] = solved.mesh.unsettled[name]
                for name, value in solved.outputs.items():
                    outputs[name][row] = value
        return Outcome(outputs, errors)

    def review(self, calls: Mapping[str, Array], read: Collection[str]) -> list[str]:
        plans = self.plan.keywords["outputs"]
        stresses = {
            n: abs(self.at_means[n]) for n in plans if n in read and self.outputs[n] == "MPa"
        }
        if not stresses:
            return []
        bending = [stresses[name] for name in stresses if plans[name].keywords["kind"] == "bending"]
        membrane = [
            stresses[name] for name in stresses if plans[name].keywords["kind"] == "membrane"
        ]
        seen = max(*stresses.values(), max(membrane, default=0) + max(bending, default=0))
        return unread_peak(
            self.peak[0], seen, _CLEARLY, shown(np.round(self.peak[1], 1)), "Add an output there"
        )

    def fingerprint(self) -> bytes:
        made = (
            [(item.name, item.unit) for item in self.inputs],
            self.mesh and self.mesh.purpose.mesh_digest,
        )
        if self.mesh is None:
            return repr(made).encode()
        corners = np.sort(self.mesh.triangulation.vertices.round(3) + 0.0)
        return hashlib.sha256(
            repr((made, self.mesh.load_step)).encode() + corners.tobytes()
        ).digest()


def _doubts(solved: Solution) -> Iterator[str]:
    field, section = solved.elastic, solved.elastic.section
    for (name, region), run in zip(section.regions.items(), field.space.runs, strict=True):
        strain = abs(field.values[run, :, -1]).max()
        if strain > (0.05 if region.material.shear_modulus > 400 else 0.3):
            yield (
                f"The elastic hoop strain in region '{name}' is {100 * strain:,.0f} %, too large "
                "for small strain. Check the units of its moduli (MPa) and of the loads."
            )
    hoop = field.values[..., 2].mean(axis=1) * abs(field.space.triangulation.areas)
    if any(section.loads.pressure.values()) and hoop.sum() < -0.5 * abs(hoop).sum():
        yield "The wall is in compression. Buckling is not checked."


def build(settings: Settings) -> Provider:
    """The model that a case's table describes."""
    tolerance, numbers = read_tolerance(settings, TOLERANCE), Numbers(settings)
    plan = read_section(settings, numbers)
    outputs = {n: _UNITS[o.keywords["quantity"]] for n, o in plan.keywords["outputs"].items()}
    if (analysis := plan.keywords["analysis"]) != "elastic":
        if f"{analysis}_factor" in outputs:
            raise settings.error("outputs", f"{analysis}_factor is the analysis's own. Rename it.")
        outputs[f"{analysis}_factor"] = ""
    inputs = tuple(Input(name, unit) for name, unit in numbers.inputs.items())
    return SectionModel(plan, tolerance, settings.where(), inputs, outputs, numbers.doubts)
