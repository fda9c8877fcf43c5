"""A section at a case's means: the part of a report that shows it, and the files kept of it."""

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from fem.arrays import Array
from fem.section.calculix import deck, quadrilaterals
from fem.section.field import LINEAR, quantity
from fem.section.model import STRESSES, shown
from fem.section.solver import solve_on
from uq.case.model import Model
from uq.providers.section import SectionModel
from uq.report import section_plots as plots
from uq.report.blocks import Block, Plot, Section, Table, Text, number
from uq.report.model_files import HEADING, vtu

_MOST_DETAILS = 12
_OVERLOAD = 1.05
_FEW_ELEMENTS = 1500
"""A mesh with fewer is split once more for an elastic deck, whose elements are of lower order."""


class View:
    """One solve at the means, on the mesh that a run uses."""

    optional_files = ("peaks.png", "plastic_strain.png", "load_path.png")

    def __init__(self, model: Model) -> None:
        self.model = model.prepared()
        provider = cast(SectionModel, self.model.provider)
        assert provider.mesh is not None
        self.section = provider.section(model.means)
        self.solved = solve_on(self.section, provider.mesh)
        self.field, self.readings = self.solved.elastic, self.solved.readings

    @property
    def outputs(self) -> dict[str, float]:
        return dict(self.solved.outputs)

    def data(self) -> dict[str, list[dict[str, Any]]]:
        """Where each peak lies."""
        return {
            "peaks": [
                {"model": self.model.name, "output": name, "r": place.real, "z": place.imag}
                for name, output in self.section.outputs.items()
                if output.kind in ("max", "min")
                for place in self.readings[name].places[:1].tolist()
            ]
        }

    def plots(self) -> dict[str, Plot]:
        """Each picture, under the name of its file."""
        field, outputs, space = self.field, self.section.outputs, self.field.space
        size = 7.0, plots.height(field) + 0.1 + 0.3 * (len(space.runs) > 1)
        coloured = 7.0, plots.height(field, plots.TALLEST_IN_COLOUR) + 0.8
        stresses = [name for name, o in outputs.items() if o.quantity in STRESSES][:_MOST_DETAILS]
        marks = {
            f"{name[:30]}\n{number(self.readings[name].value)}": self.readings[name].places[0]
            for name in stresses
            if outputs[name].kind not in ("membrane", "bending")
        }
        von_mises, scale = quantity("von_mises", field.values), "von Mises stress (MPa)"
        tops = np.array([von_mises[run].max() for run in space.runs])
        if tops.max() > 10 * tops.min() > 0:  # a grain would be one flat colour beside its case
            von_mises = von_mises / tops[space.region, None]
            scale = "von Mises stress, over the greatest in each region"
        found = {
            "drawing": Plot(partial(plots.drawing, field), " ".join(self._loads()), size),
            "mesh": Plot(
                partial(plots.mesh, field),
                f"The mesh: {len(space.region):,} curved triangles of order "
                f"{space.triangle.order}, with {space.n_dofs:,} degrees of freedom.",
                size,
            ),
            "stress": Plot(
                partial(plots.contours, field, von_mises, scale, marks),
                "Elastic von Mises stress, to scale, and where each stress output (MPa) is read.",
                coloured,
            ),
        }
        if stresses:
            found["peaks"] = Plot(
                partial(plots.details, field, self.readings, stresses),
                "Each stress output close up, in MPa, with z across and r up in mm.",
                (min(7.0, 3.0 * len(stresses)), 0.3 + 2.1 * -(-len(stresses) // 3)),
            )
        if top := self.solved.top:
            state = f"at the {self.section.analysis} load"
            found["plastic_strain"] = Plot(
                partial(plots.contours, field, *self._flow(), {}),
                f"Where the section flows {state}.",
                coloured,
            )
            path = [point.state for point in top.path()]
            factors = np.array([state.pressure for state in path])
            shown_ = int((factors < 0.999 * factors.max()).sum()) + 2
            moved = np.array([abs(s.displacement.view(complex)).max() for s in path])
            found["load_path"] = Plot(
                partial(plots.load_path, moved[:shown_], factors[:shown_], self.section.factor),
                "The load against the displacement, at each increment.",
                (7.0, 3.0),
            )
        return found

    def _loads(self) -> Iterator[str]:
        loads = self.section.loads
        yield "The section, with its named edges, pressures (red), forces (blue) and supports."
        if callable(loads.temperature_change):
            change = loads.temperature_change(self.field.nodes.real, self.field.nodes.imag)
            yield f"The temperature changes by {number(change.min())} to {number(change.max())} K."
        elif loads.temperature_change:
            yield f"The temperature changes by {number(loads.temperature_change)} K."
        if loads.spin:
            yield f"It spins at {number(loads.spin)} rad/s."
        if loads.axial_acceleration:
            yield f"It accelerates at {number(loads.axial_acceleration / 1e3)} m/s² toward +z."

    def _flow(self) -> tuple[Array, str]:
        """Plastic strain at the nodes. A limit load has a mechanism, but no strain of its own."""
        assert self.solved.top is not None
        strain = self.field.space.triangle.points_to_nodes(self.solved.top.state.history.equivalent)
        if self.section.analysis == "burst":
            return 100 * strain, "plastic strain (%)"
        return strain / strain.max(), "plastic strain, over its greatest"

    def sections(self) -> list[Section]:
        blocks: list[Block] = [Text(f"{self.section.analysis.capitalize()} analysis.")]
        blocks += self.plots().values()
        rows = [
            [
                name,
                f"{output.kind} {output.quantity}",
                self._place(name),
                number(self.readings[name].value),
            ]
            for name, output in self.section.outputs.items()
        ]
        if rows:
            caption = "Where each output is read, in mm."
            blocks.append(Table(["output", "quantity", "place", "value"], rows, caption))
        return [
            Section(" ".join(filter(None, ("Section", self.model.name, "at the means"))), blocks)
        ]

    def _place(self, name: str) -> str:
        output, places = self.section.outputs[name], self.readings[name].places.round(2)
        if output.kind in ("membrane", "bending"):
            return f"{shown(places[0])} to {shown(places[-1])}"
        return shown(places[0])

    def files(self) -> dict[str, str | bytes]:
        """The VTU file and the CalculiX deck."""
        return {"section.vtu": self._vtu(), "section.inp": self._deck()}

    def _vtu(self) -> bytes:
        """Each region has nodes of its own, so stress jumps at a bond."""
        field, space = self.field, self.field.space
        first = np.unique(space.of_region_node, return_index=True)[1]
        values = field.values.reshape(-1, len(LINEAR))[first]
        names = [*LINEAR[:4], "von_mises", "max_principal", "hoop_strain"]
        data = {
            name: quantity(name, values)
            for name in names + ["fibre_stress"] * bool(values[:, 4].any())
        }
        data["region"] = space.region[first // space.triangle.count].astype(float) + 1
        if self.solved.top:
            data["plastic_strain"] = self._flow()[0].ravel()[first]
        cells = space.of_region_node[:, space.triangle.cells]
        cells = np.where(space.triangulation.areas[:, None, None] > 0, cells, cells[..., ::-1])
        points = field.nodes.ravel()[first]
        return vtu(points.real, points.imag, cells.reshape(-1, 3), values[:, 5:7], data)

    def _deck(self) -> str:
        space, top = self.solved.mesh.space, self.solved.top
        drawing = space.triangulation.drawing
        pinned = [drawing.vertices[nodes[0]] for nodes in space.floating]
        for _ in range(2 - bool(top)):
            space = space.refined() if len(space.region) < _FEW_ELEMENTS / 4 ** bool(top) else space
        factor = _OVERLOAD * top.state.pressure if top else None
        return deck(
            self.section, drawing, quadrilaterals(space), pinned, factor, self._comments(factor)
        )

    def _comments(self, factor: float | None) -> Iterator[str]:
        yield HEADING
        yield "x is radial, y axial and z the hoop. CalculiX averages stress across a bond."
        if factor:
            yield f"The last step raises the pressures and forces {factor:.12g} times,"
            yield "which the section cannot carry. CalculiX stops with an error there: the last"
            yield "converged step time in the .sta file, times that multiple, is its answer."
        yield "failprob found:"
        for name, value in self.solved.outputs.items():
            yield f"{name} = {value:.7g}" + (
                f" at {self._place(name)}" if name in self.readings else ""
            )
