"""What `uq solve --out` keeps of a finite-element model: pictures, and other programs' files."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import numpy as np

from fem.arrays import Array, Indices
from uq.case.case import Case
from uq.case.model import Model
from uq.files.output import write_file
from uq.report.blocks import Plot, Section

HEADING = "Written by failprob, in mm, N and MPa. Run it with ccx, naming this file without .inp."


class ModelView(Protocol):
    """The class `View` of `uq/report/PROVIDER.py`: a model, solved at the means."""

    model: Model

    @property
    def optional_files(self) -> Sequence[str]:
        """Files that only some analyses have, and that an earlier solve may have left."""

    @property
    def outputs(self) -> Mapping[str, float]: ...

    def data(self) -> Mapping[str, Sequence[Any]]:
        """Lists to add to the JSON."""

    def sections(self) -> list[Section]: ...
    def plots(self) -> Mapping[str, Plot]: ...
    def files(self) -> Mapping[str, str | bytes]: ...


def views_of(case: Case) -> list[ModelView]:
    """One for each finite-element model."""
    models = [model for model in case.models if model.kind in ("vessel", "section")]
    return [import_module(f"uq.report.{model.kind}").View(model) for model in models]


def save_model(view: ModelView, folder: Path) -> list[str]:
    """Write the files, each led by the model's name if it has one, and give their names."""
    from uq.report.figures import render

    files = {
        **{f"{k}.png": render(plot, "png") for k, plot in view.plots().items()},
        **view.files(),
    }
    prefix = f"{view.model.name}_" if view.model.name else ""
    for name in set(view.optional_files) - files.keys():
        (folder / (prefix + name)).unlink(missing_ok=True)
    for name, content in files.items():
        write_file(folder / (prefix + name), content)
    return [prefix + name for name in files]


def vtu(r: Array, z: Array, cells: Indices, displacement: Array, data: dict[str, Array]) -> bytes:
    """A section in the x-y plane, with y along the axis."""
    import meshio

    points = np.column_stack([r, z, np.zeros(len(r))])
    kind = "triangle" if cells.shape[1] == 3 else "quad"
    data = data | {"displacement": np.pad(displacement, ((0, 0), (0, 1)))}
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "section.vtu")
        meshio.Mesh(points, [(kind, cells)], point_data=data).write(path)
        return path.read_bytes()
