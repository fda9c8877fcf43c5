"""Pictures of a section, with the axis level. Each function draws on the figure that comes last."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fem.arrays import Array
from fem.section.field import Field, quantity
from fem.section.outputs import Reading
from uq.report.blocks import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TALLEST, TALLEST_IN_COLOUR = 4.5, 2.6
"""Inches. The picture in colour must still be legible on the first page of a report."""
_GREY = "#666666"
_FILLS = ("#c9d3de", "#e6d5b0", "#c4dcc4", "#dcc6dc", "#f0c8b8", "#b9dde2")
_PRESSURE, _FORCE = "#b3283c", "#1f5fa8"
_NOTE: dict[str, Any] = {"fontsize": 8, "ha": "center", "va": "center"}
_LEADER = {"arrowstyle": "-", "linewidth": 0.5, "color": _GREY, "shrinkA": 1, "shrinkB": 0}


def _xy(points: Any) -> Array:
    return np.stack([points.imag, points.real], axis=-1)


def _limits(field: Field) -> tuple[complex, complex]:
    """The corners of the view, which takes in the axis unless that would dwarf the section."""
    r, z = field.nodes.real, field.nodes.imag
    span = max(np.ptp(r), np.ptp(z))
    inner, margin = r.min() * (r.min() > 0.3 * span), 0.085 * span * (1 + 1j)
    return complex(inner, z.min()) - margin, complex(r.max(), z.max()) + margin


def height(field: Field, tallest: float = _TALLEST) -> float:
    """Of a picture of the whole section, in inches."""
    low, high = _limits(field)
    return min(6.3 * (high - low).real / (high - low).imag, tallest) + 0.6


def _frame(axes: "Axes", field: Field, window: tuple[complex, complex] | None = None) -> None:
    from matplotlib.collections import LineCollection

    low, high = window or _limits(field)
    outline = (
        field.space.sides.of(field.nodes)
        @ field.space.triangle.edge_table(np.linspace(0, 1, 9))[1].T
    )
    axes.add_collection(
        LineCollection(list(_xy(outline)), colors="black", linewidths=0.7 if window else 0.35)
    )
    axes.axhline(0, color=_GREY, linewidth=0.6, linestyle="-.")
    axes.set(aspect="equal", xlim=(low.imag, high.imag), ylim=(low.real, high.real))
    axes.grid(False)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=7 if window else 8)
    if not window:
        axes.set(xlabel="z (mm)", ylabel="r (mm)")


def _shade(axes: "Axes", field: Field, values: Array, which: Any, **style: Any) -> Any:
    """Colour some elements by their ``(elements, nodes)`` values."""
    from matplotlib.tri import Triangulation

    nodes, cells = field.nodes[which], field.space.triangle.cells
    cells = (cells + nodes.shape[1] * np.arange(len(nodes))[:, None, None]).reshape(-1, 3)
    z, r = _xy(nodes.ravel()).T
    return axes.tripcolor(
        Triangulation(z, r, cells),
        values[which].ravel(),
        shading="gouraud",
        rasterized=True,
        **style,
    )


def _fill(axes: "Axes", field: Field, which: Any = slice(None), **style: Any) -> None:
    from matplotlib.collections import PolyCollection

    a, b, c = field.space.triangle.edge_nodes
    rims = _xy(field.nodes[which][:, [*a, *b, *c[::-1]]])
    fills = np.array(_FILLS)[field.space.region[which] % len(_FILLS)]
    style = {"facecolors": fills, "edgecolors": "face", "linewidths": 0.2} | style
    axes.add_collection(PolyCollection(list(rims), rasterized=True, **style))


def _spread(field: Field, segments: Any, spacing: float) -> tuple[Any, Any]:
    """Evenly spaced points on some segments, and the outward normal at each."""
    curves = field.drawing.curves.take(segments)
    ends = np.cumsum(curves.length)
    count = max(1, round(ends[-1] / spacing))
    along = (np.arange(count) + 0.5) / count * ends[-1]
    k = ends.searchsorted(along)
    on, s = curves.take(k), 1 - (ends[k] - along) / curves.length[k]
    return on.at(s), -1j * on.velocity(s) / abs(on.velocity(s))


class _Labels:
    """Puts each note where it is farthest from the section and from the notes before it."""

    def __init__(self, axes: "Axes", field: Field, tallest: float = _TALLEST) -> None:
        self._axes, (self._low, self._high) = axes, _limits(field)
        view = self._high - self._low
        self._unit = max(view.imag / 6.3, view.real / tallest)
        axis = 1j * np.linspace(self._low.imag, self._high.imag, 60)
        self.taken = np.append(field.nodes.ravel()[:: 1 + field.nodes.size // 8000], axis)

    def add(self, text: str, point: complex, colour: str = "black") -> None:
        from uq.report.figures import label

        lines = text[:60].splitlines() or [""]
        half = self._unit * (0.07 * len(lines) + 0.033j * max(map(len, lines)))
        turns = np.exp(2j * np.pi * np.arange(16) / 16)
        steps = np.outer(self._unit * np.array([0.12, 0.25, 0.4, 0.6, 0.9]), turns)
        spots = (point + steps + half.real * turns.real + 1j * half.imag * turns.imag).ravel()
        low, high = self._low + half, self._high - half
        spots = spots.real.clip(low.real, high.real) + 1j * spots.imag.clip(low.imag, high.imag)
        gaps = spots[:, None] - self.taken
        clear = np.maximum(abs(gaps.real) - half.real, abs(gaps.imag) - half.imag).min(axis=1)
        spot = spots[(np.minimum(clear, 0.06 * self._unit) - 0.03 * abs(spots - point)).argmax()]
        shown = label("\n".join(lines))
        self._axes.annotate(shown, _xy(point), _xy(spot), color=colour, arrowprops=_LEADER, **_NOTE)  # type: ignore[arg-type]
        grid = np.linspace(-1, 1, 9)
        box = spot + half.real * grid[:, None] + 1j * half.imag * grid
        self.taken = np.concatenate([self.taken, box.ravel(), np.linspace(point, spot, 9)])


def drawing(field: Field, figure: "Figure") -> None:
    """The regions, the named edges, the loads and the supports."""
    from matplotlib.patches import Patch

    from uq.report.figures import label

    axes, plan, loads = figure.subplots(), field.drawing, field.section.loads
    _fill(axes, field)
    _frame(axes, field)
    labels, arrow = _Labels(axes, field), 0.022 * plan.size
    notes = {name: name for name in plan.edges}
    for by_edge, unit, colour in (
        (loads.pressure, "MPa", _PRESSURE),
        (loads.axial_force, "N", _FORCE),
    ):
        for name, value in by_edge.items():
            points, outward = _spread(field, plan.exposed(name), 1.3 * arrow)
            push = arrow * np.sign(value) * (-outward if unit == "MPa" else 1.6j + 0 * outward)
            tails = np.where((push / outward).real < 0, points - push, points)
            axes.quiver(
                *_xy(tails).T,
                *_xy(push).T,
                color=colour,
                angles="xy",
                scale_units="xy",
                scale=1,
                width=0.002,
                headwidth=4,
            )
            labels.taken = np.concatenate([labels.taken, tails, tails + push])
            notes[name] += f"\n{number(value)} {unit}"
    supports = {"axially": field.section.axial_supports, "radially": field.section.radial_supports}
    for way, names in supports.items():
        for name in set(names) & notes.keys():
            points, outward = _spread(field, plan.edges[name].any(axis=1), 1.3 * arrow)
            side = outward.mean().imag if way == "axially" else outward.mean().real
            marker = ("><" if way == "axially" else "^v")[int(side > 0)]
            axes.plot(*_xy(points + 0.35 * arrow * outward).T, marker, color="black", markersize=4)
            notes[name] += f"\nheld {way}"
    for name, text in list(notes.items())[:30]:
        points = _spread(field, plan.edges[name].any(axis=1), plan.size / 50)[0]
        colour = (
            _PRESSURE
            if name in loads.pressure
            else _FORCE
            if name in loads.axial_force
            else "black"
        )
        labels.add(text, points[len(points) // 2], colour)
    for name, corners in list(plan.points.items())[:30]:
        labels.add(name, plan.vertices[corners[0][1]])
    if 1 < len(plan.regions) <= len(_FILLS):
        keys = [
            Patch(color=fill, label=label(name[:40]))
            for name, fill in zip(plan.regions, _FILLS, strict=False)
        ]
        figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))


def mesh(field: Field, figure: "Figure") -> None:
    axes = figure.subplots()
    _fill(axes, field, edgecolors="black", linewidths=0.25)
    _frame(axes, field)


def contours(
    field: Field, values: Array, name: str, marks: Mapping[str, complex], figure: "Figure"
) -> None:
    """The whole section in colour, with a note at each mark."""
    axes = figure.subplots()
    colours = _shade(axes, field, values, slice(None), cmap="turbo")
    _frame(axes, field)
    labels = _Labels(axes, field, TALLEST_IN_COLOUR)
    for text, point in marks.items():
        axes.plot(
            *_xy(point),
            marker="o",
            markersize=6,
            color="black",
            fillstyle="none",
            markeredgewidth=0.7,
        )
        labels.add(text, point)
    figure.colorbar(colours, label=name, location="bottom", shrink=0.7, aspect=40)


def details(
    field: Field, readings: Mapping[str, Reading], names: Sequence[str], figure: "Figure"
) -> None:
    """A close view of each output's own quantity and mesh, in the region that it reads."""
    from uq.report.figures import label

    columns = min(3, len(names))
    panels = figure.subplots(-(-len(names) // columns), columns, squeeze=False).ravel()
    for axes, name in zip(panels, names, strict=False):
        reading, output = readings[name], field.section.outputs[name]
        across = output.kind in ("membrane", "bending")
        places = reading.places[[0, -1]] if across else reading.places[:1]
        centre, regions = (
            places.mean(),
            np.unique(field.space.region[reading.elements[: None if across else 1]]),
        )
        size = field.space.triangulation.sizes[reading.elements[0]]
        half = max(
            min(1.4 * field.drawing.thickness[regions[0]], 12 * size), abs(places[-1] - places[0])
        )
        offsets = field.nodes - centre
        inside = np.maximum(abs(offsets.real), abs(offsets.imag)) < half
        near = abs(offsets).min(axis=1) < 1.5 * half + field.space.triangulation.sizes
        own, values = np.isin(field.space.region, regions), quantity(output.quantity, field.values)
        inside[reading.elements[0]] = True
        seen = values[inside & own[:, None]]
        least = 0.002 * reading.scale  # so that rounding in an even stress is not painted
        limits = {"vmin": seen.min() - least, "vmax": seen.max() + least}
        _fill(axes, field, near & ~own, facecolors="#e4e4e4")
        colours = _shade(axes, field, values, near & own, cmap="turbo", **limits)
        _fill(axes, field, near, facecolors="none", edgecolors="#00000060", linewidths=0.3)
        _frame(axes, field, (centre - half * (1 + 1j), centre + half * (1 + 1j)))
        axes.plot(
            *_xy(places).T,
            "o-",
            markersize=3 if across else 8,
            color="black",
            fillstyle="none",
            linewidth=1,
        )
        what = f"{output.kind} {output.quantity}" if output.kind != "value" else output.quantity
        axes.set_title(label(f"{name[:30]} = {number(reading.value)}\n{what}"), fontsize=8)
        figure.colorbar(colours, ax=axes, shrink=0.75, pad=0.02).ax.tick_params(labelsize=7)
    for axes in panels[len(names) :]:
        axes.set_axis_off()


def load_path(movement: Array, factors: Array, name: str, figure: "Figure") -> None:
    axes = figure.subplots()
    axes.plot(movement, factors, marker=".")
    axes.axhline(factors.max(), color=_GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel="greatest displacement (mm)", ylabel="multiple of the loads")
    axes.set(title=f"{name} = {number(factors.max())}", xlim=(0, None), ylim=(0, None))
