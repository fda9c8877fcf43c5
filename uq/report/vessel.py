"""A vessel at a case's means: the part of a report that shows its stresses."""

from functools import cached_property, partial
from typing import Any, cast

from fem.vessel.field import field
from fem.vessel.plastic import loading_curve
from uq.arrays import Array
from uq.case.model import Model
from uq.providers.vessel import VesselModel
from uq.report import vessel_plots as plots
from uq.report.blocks import Block, Notice, Plot, Section, Table, Text, number
from uq.report.vessel_files import vessel_files

_COLUMNS = {
    "part": "part",
    "distance": "from mid-plane (mm)",
    "membrane": "membrane",
    "bending": "bending",
    "membrane_plus_bending": "membrane + bending",
    "peak": "peak",
}


class View:
    """One solve at the means, on the mesh that a run uses, with the stress all over the wall."""

    optional_files = ("plastic_strain.png", "pressure_strain.png", "pressure_strain.csv")

    def __init__(self, model: Model) -> None:
        self.model = model.prepared()
        self.provider = cast(VesselModel, self.model.provider)
        assert self.provider.choice is not None
        self.solved = self.provider.solve(model.means, self.provider.choice.mesh)
        self.field = field(self.solved.point)
        self.pressure = self.solved.point.body.sense * self.solved.point.state.pressure

    @property
    def outputs(self) -> dict[str, float]:
        return {} if self.solved.collapsed else dict(self.solved.outputs)

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Gauge strain and pressure."""
        return loading_curve(self.solved)

    def data(self) -> dict[str, list[dict[str, Any]]]:
        return {"linearised": self.linearised()}

    def files(self) -> dict[str, str | bytes]:
        return vessel_files(self)

    def linearised(self) -> list[dict[str, Any]]:
        """Von Mises stress of the membrane and bending parts, at the sections that matter."""
        wall, split = self.field, self.field.linearised()
        stations = {
            "worst": wall.worst[0],
            "most membrane": int(split.membrane_von_mises.argmax()),
            "mid-plane": 0,
        }
        return [
            {
                "model": self.model.name,
                "section": name,
                "part": wall.parts[at],
                "distance": wall.arc[at],
                "membrane": split.membrane_von_mises[at],
                "bending": split.bending_von_mises[at],
                "membrane_plus_bending": split.combined_von_mises[at],
                "peak": wall.von_mises[at].max(),
            }
            for name, at in stations.items()
        ]

    def plots(self) -> dict[str, Plot]:
        """Each picture, under the name of its file."""
        wall, state = self.field, f"at {number(self.pressure)} MPa"
        drawing = f"A quarter of the section{plots.distortion(wall)}."
        found = {
            "stress": Plot(
                partial(plots.section, wall, wall.von_mises, "von Mises stress (MPa)"),
                f"Von Mises stress {state}. {drawing}",
                (7.0, 3.3),
            )
        }
        if wall.plastic_strain.any():
            found["plastic_strain"] = Plot(
                partial(plots.section, wall, 100 * wall.plastic_strain, "plastic strain (%)"),
                f"Equivalent plastic strain {state}. {drawing}",
                (7.0, 3.3),
            )
        found["along_wall"] = Plot(
            partial(plots.along_wall, wall), f"Von Mises stress along the wall {state}."
        )
        found["through_wall"] = Plot(
            partial(plots.through_wall, wall),
            "Stress through the wall at the worst section. Dashed: membrane plus bending.",
            (7.0, 3.2),
        )
        if self.provider.analysis != "elastic":
            marked = self.solved.outputs
            found["pressure_strain"] = Plot(
                lambda figure: plots.pressure_strain(*self.curve, marked, figure),
                "Pressure against the hoop strain of a gauge on the outside, at the mid-plane.",
            )
        return found

    def sections(self) -> list[Section]:
        mesh, analysis = self.solved.point.body.mesh, self.provider.analysis
        blocks: list[Block] = []
        if self.solved.collapsed:
            blocks.append(
                Notice(
                    f"The vessel collapses at {number(self.pressure)} MPa, short of the "
                    f"{number(self.model.means['pressure'])} MPa applied. That state is shown."
                )
            )
        rows = [
            [row["section"], row["part"], *(_tenths(row[key]) for key in list(_COLUMNS)[1:])]
            for row in self.linearised()
        ]
        caption = f"Von Mises stress (MPa) through the wall at {number(self.pressure)} MPa."
        blocks += [
            Text(
                f"{analysis.capitalize()} analysis with {self.provider.head} heads: "
                f"{mesh.elements} elements of degree {mesh.order}, {mesh.n_dofs:,} unknowns."
            ),
            *self.plots().values(),
            Table(["section", *_COLUMNS.values()], rows, caption),
        ]
        return [
            Section(" ".join(filter(None, ("Vessel", self.model.name, "at the means"))), blocks)
        ]


def _tenths(value: float) -> str:
    return f"{value:,.1f}"
