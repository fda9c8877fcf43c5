"""Pictures of a solved vessel. Each function draws on the empty figure that comes last."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fem.vessel.field import DEPTHS, Field
from uq.arrays import Array
from uq.report.blocks import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GREY = "#666666"
_DRAWN_WALL = 0.14
"""The least thickness that the wall is drawn with, in radii."""
_DRAWN_CYLINDER = 3.0
"""The most of the cylinder that is drawn, in radii."""
_PRESSURES = {
    "burst_pressure": "burst",
    "limit_pressure": "limit",
    "collapse_pressure": "collapse",
    "set_pressure": "permanent set",
}


def _magnification(wall: Field) -> int:
    return max(1, round(_DRAWN_WALL * wall.line.r[0] / wall.line.thickness.max()))


def _straight(wall: Field) -> float:
    """Half of the cylinder's length."""
    return wall.line.z[next(i for i, p in enumerate(wall.parts) if p not in ("cylinder", "taper"))]


def _shortened(wall: Field, distance: Array) -> Array:
    """Distances from the mid-plane, with the uniform middle of a long cylinder squeezed."""
    straight, most = _straight(wall), _DRAWN_CYLINDER * wall.line.r[0]
    if straight <= most:
        return distance
    cut = straight - 0.9 * most
    return np.where(distance < cut, distance / cut * 0.1 * most, distance - straight + most)


def distortion(wall: Field) -> str:
    """How the drawing of a section departs from scale, as the end of a sentence."""
    changes = [f"the wall drawn {_magnification(wall)} times too thick"] * (
        _magnification(wall) > 1
    )
    changes += ["the cylinder shortened"] * bool(_straight(wall) > _DRAWN_CYLINDER * wall.line.r[0])
    return f", with {' and '.join(changes)}" if changes else ""


def section(wall: Field, values: Array, name: str, figure: "Figure") -> None:
    axes = figure.subplots()
    r, z = wall.coordinates(_magnification(wall))
    z = _shortened(wall, z)
    colours = axes.pcolormesh(z, r, values, shading="gouraud", cmap="turbo", rasterized=True)
    for side in (0, -1):
        axes.plot(z[:, side], r[:, side], color="black", linewidth=0.6)
    top, end = 1.08 * r.max(), 1.03 * z.max()
    axes.plot([0, 0, end], [top, 0, 0], color=_GREY, linewidth=0.7, linestyle="-.")
    margin = 0.03 * top
    axes.text(margin, margin, "mid-plane and axis", color=_GREY, fontsize=8)
    station, depth = np.unravel_index(values.argmax(), values.shape)
    surface = {0: "inside", len(DEPTHS) - 1: "outside"}.get(int(depth), "within the wall")
    peak = z[station, depth], r[station, depth]
    axes.plot(*peak, marker="o", markersize=9, color="black", fillstyle="none", clip_on=False)
    axes.annotate(
        f"peak {number(values.max())}\n{wall.parts[station]}, {surface}",
        peak,
        (0.5 * z[:, 0].max(), 0.4 * r[0, 0]),
        ha="center",
        va="center",
        arrowprops={"arrowstyle": "-", "linewidth": 0.7, "shrinkB": 5},
    )
    axes.set(aspect="equal", xlim=(-margin, end), ylim=(-margin, top))
    axes.set_axis_off()
    figure.colorbar(colours, label=name, location="bottom", shrink=0.7, aspect=35)


def along_wall(wall: Field, figure: "Figure") -> None:
    axes, arc, stress = figure.subplots(), wall.arc, wall.von_mises
    axes.plot(arc, stress[:, 0], label="inside")
    axes.plot(arc, stress[:, -1], label="outside")
    membrane = wall.linearised().membrane_von_mises
    axes.plot(arc, membrane, color=_GREY, linestyle="--", linewidth=1, label="membrane")
    # In a long cylinder everything happens near the head.
    start = max(0.0, _straight(wall) - 2 * _DRAWN_CYLINDER * wall.line.r[0])
    parts = np.array(wall.parts)
    for row, part in enumerate(dict.fromkeys(wall.parts)):
        first = max(arc[parts == part][0], start)
        if first > start:
            axes.axvline(first, color=_GREY, linewidth=0.6)
        where = axes.get_xaxis_transform()
        axes.text(first, 0.02 + 0.05 * row, f" {part}", color=_GREY, fontsize=8, transform=where)
    axes.set(xlim=(start, arc[-1]), ylim=(0, 1.05 * stress.max() or 1))
    axes.set(xlabel="distance along the inside, from mid-plane to pole (mm)")
    axes.set(ylabel="von Mises stress (MPa)")
    figure.legend(loc="outside upper center", ncols=3)


def through_wall(wall: Field, figure: "Figure") -> None:
    axes, at, split = figure.subplots(), wall.worst[0], wall.linearised()
    depth = DEPTHS * wall.line.thickness[at]
    for component, name in ((0, "meridional"), (2, "hoop")):
        (line,) = axes.plot(depth, wall.stress[at, :, component], label=name)
        linear = split.membrane[at, component] + split.bending[at, component] * (1 - 2 * DEPTHS)
        axes.plot(depth, linear, color=line.get_color(), linestyle="--", linewidth=1)
    axes.plot(depth, wall.von_mises[at], label="von Mises")
    axes.set(xlabel="depth from the inside (mm)", ylabel="stress (MPa)", xlim=(0, depth[-1]))
    figure.legend(loc="outside upper center", ncols=3)


def pressure_strain(
    strain: Array, pressure: Array, outputs: Mapping[str, float], figure: "Figure"
) -> None:
    axes = figure.subplots()
    axes.plot(100 * strain, pressure)
    for output in outputs.keys() & _PRESSURES.keys():
        level = outputs[output]
        axes.axhline(level, color=_GREY, linestyle="--", linewidth=0.8)
        text = f"{_PRESSURES[output]} at {number(level)} MPa"
        axes.text(0.01, level, text, va="bottom", transform=axes.get_yaxis_transform())
    axes.set(xlabel="hoop strain (%)", ylabel="pressure (MPa)")
    axes.set(xlim=(min(0, 100 * strain.min()), None), ylim=(0, 1.05 * axes.get_ylim()[1]))
