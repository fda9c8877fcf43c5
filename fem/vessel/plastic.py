"""Past first yield: the state at a pressure, the limit pressure and the burst pressure."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fem.arrays import Array
from fem.collapse import burst_point, limit_point, watched
from fem.material import Material
from fem.newton import SolverError
from fem.path import load_increments
from fem.vessel.elastic import growths
from fem.vessel.mesh import Mesh
from fem.vessel.path import WallPoint, elastic_point, start, yield_pressure
from fem.vessel.shapes import Vessel
from fem.vessel.wall import Shape, Wall, shape_of

BUCKLING = "pressure is negative, so the wall is in compression. Buckling is not checked."
_SLIGHT_STRAIN = 1e-3
"""Below this plastic strain, the change of shape moves the greatest pressure by under 0.3 %."""


@dataclass(frozen=True)
class Solved:
    """The outputs of a nonlinear analysis, with the point of the path that they describe.

    Above its ``collapse_pressure`` a vessel has no other output, and ``point`` is the collapse.
    """

    outputs: Mapping[str, float]
    point: WallPoint
    released: WallPoint | None = None
    """The vessel after the pressure is let off."""
    collapsed: bool = False


def solve_plastic(
    vessel: Vessel,
    mesh: Mesh,
    material: Material,
    pressure: float,
    permanent_set: float | None = None,
) -> Solved:
    """Load a vessel to a pressure at small strain, and unload it.

    Parameters
    ----------
    vessel, mesh, material
        One vessel, a mesh that was chosen for it, and its metal.
    pressure
        On the inside. A negative one pulls the wall inward.
    permanent_set
        A plastic strain. ``set_pressure`` is then the pressure at which the greatest plastic
        strain reaches it, be that above or below the given pressure.

    Returns
    -------
    Solved
        Its ``outputs``, and whether it ``collapsed``.

    Warns
    -----
    UserWarning
        If the wall is in compression, or the pressure is more than the vessel holds.

    Examples
    --------
    The bore yields at a pressure of 53:

    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> steel = fem.Material(2e5, 0.3, hardening=((0, 300),))
    >>> mesh = fem.choose_mesh(vessel, 0.3).mesh
    >>> round(fem.solve_plastic(vessel, mesh, steel, 58).outputs["cylinder_von_mises"])
    300
    """
    solved = load_and_release(shape_of(vessel, mesh), material, pressure, permanent_set)
    for doubt in filter(None, (BUCKLING if pressure < 0 else "", past_burst(solved))):
        warnings.warn(doubt, stacklevel=2)
    return solved


def past_burst(solved: Solved) -> str:
    """A sentence if the vessel would have burst, which small strain cannot show by itself."""
    point, wall = solved.point, solved.point.body
    if solved.collapsed or wall.sense < 0 or point.plastic_strain < _SLIGHT_STRAIN:
        return ""
    try:
        burst = solve_burst(wall.vessel, wall.mesh, wall.metal).point.state.pressure
    except SolverError:
        return "The plastic strain is large, and whether the vessel bursts first is not known."
    if point.state.pressure <= burst:
        return ""
    return (
        f"The vessel bursts at a pressure of {burst:.4g}, below the {point.state.pressure:.4g} "
        "applied. Small strain leaves out the thinning of the wall, so these outputs describe "
        "a state that it never reaches. Use the burst analysis."
    )


def load_and_release(
    shape: Shape, material: Material, pressure: float, permanent_set: float | None
) -> Solved:
    """:func:`solve_plastic`, with no warnings."""
    sense, pressure = -1.0 if pressure < 0 else 1.0, abs(pressure)
    wall = Wall(shape, material, sense)
    if not material.hardening:
        return _loaded(elastic_point(wall, pressure), elastic_point(wall, 0.0), {})
    origin = start(wall)
    loaded = origin if pressure == 0 else None
    extra = {}
    points = load_increments(
        origin, yield_pressure(origin), shape.mesh.load_step, 1.1, call_at=pressure or math.inf
    )
    for point, collapsed in watched(points):
        before = point.before or origin
        if loaded is None and point.state.pressure == pressure:
            loaded = point
        if permanent_set is not None and point.plastic_strain >= permanent_set:
            extra["set_pressure"] = sense * _at_strain(before, point, permanent_set).state.pressure
            permanent_set = None
        if loaded is None and collapsed:
            return Solved(
                {"collapse_pressure": sense * point.state.pressure}, point, collapsed=True
            )
        if loaded is not None and permanent_set is None:
            break
    assert loaded is not None
    return _loaded(loaded, _release(origin, loaded), extra)


def _loaded(loaded: WallPoint, released: WallPoint, extra: Mapping[str, float]) -> Solved:
    mesh, material = loaded.body.mesh, loaded.body.metal
    surfaces = loaded.surfaces
    radial, apex = growths(mesh, loaded.state.displacement)
    yielded = loaded.plastic_strain > 0
    outputs = {
        "max_von_mises": min(surfaces.peak_von_mises, material.flow_stress(loaded.plastic_strain)),
        "cylinder_von_mises": math.sqrt(surfaces.values[0, 0, 4, 0]),
        "cylinder_hoop": surfaces.stress[0, 0, 0, 2],
        "radial_growth": radial,
        "apex_growth": apex,
        "max_plastic_strain": loaded.plastic_strain,
        "gauge_strain": loaded.gauge_strain,
        "permanent_growth": growths(mesh, released.state.displacement)[0] if yielded else 0.0,
    }
    return Solved({k: float(v) for k, v in {**outputs, **extra}.items()}, loaded, released)


def solve_limit(vessel: Vessel, mesh: Mesh, material: Material) -> Solved:
    """The collapse pressure at small strain, with no hardening beyond the yield strength.

    Parameters
    ----------
    vessel, mesh, material
        As in `solve_plastic`.

    Returns
    -------
    Solved
        Its ``outputs`` hold ``limit_pressure``.

    Examples
    --------
    A long cylinder's is 2 / √3 × 300 × ln(60 / 50):

    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> steel = fem.Material(2e5, 0.3, hardening=((0, 300),))
    >>> mesh = fem.choose_mesh(vessel, 0.3).mesh
    >>> round(fem.solve_limit(vessel, mesh, steel).outputs["limit_pressure"])
    63
    """
    return limit_of(shape_of(vessel, mesh), material)


def limit_of(shape: Shape, material: Material) -> Solved:
    """:func:`solve_limit`, of a shape at small strain."""
    origin = start(Wall(shape, replace(material, hardening=material.hardening[:1])))
    point = limit_point(origin, yield_pressure(origin))
    return Solved({"limit_pressure": point.state.pressure}, point)


def solve_burst(vessel: Vessel, mesh: Mesh, material: Material) -> Solved:
    """The greatest pressure that the vessel holds at finite strain.

    Parameters
    ----------
    vessel, mesh, material
        As in `solve_plastic`.

    Returns
    -------
    Solved
        Its ``outputs`` hold ``burst_pressure``.

    Examples
    --------
    With no hardening it is a little under the limit pressure of 63.2:

    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> steel = fem.Material(2e5, 0.3, hardening=((0, 300),))
    >>> mesh = fem.choose_mesh(vessel, 0.3).mesh
    >>> 62 < fem.solve_burst(vessel, mesh, steel).outputs["burst_pressure"] < 63.2
    True
    """
    return burst_of(shape_of(vessel, mesh, finite=True), material)


def burst_of(shape: Shape, material: Material) -> Solved:
    """:func:`solve_burst`, of a shape at finite strain."""
    origin = start(Wall(shape, material))
    best = burst_point(origin, yield_pressure(origin), shape.mesh.load_step)
    return Solved({"burst_pressure": best.state.pressure}, best)


def _at_strain(low: WallPoint, high: WallPoint, strain: float) -> WallPoint:
    """The point at a plastic strain between two others, by the Illinois rule."""
    ends = [low, high]
    gaps, last = [end.plastic_strain - strain for end in ends], -1
    for _ in range(60):
        share = gaps[0] / (gaps[0] - gaps[1])
        volume = ends[0].state.volume + share * (ends[1].state.volume - ends[0].state.volume)
        point = low.to(volume, near=ends[share > 0.5].state)
        gap = point.plastic_strain - strain
        if abs(gap) <= 1e-5 * strain + 1e-9:
            return point
        side = int(gap > 0)
        if side == last:
            gaps[1 - side] /= 2
        ends[side], gaps[side], last = point, gap, side
    raise SolverError("the pressure of the permanent set was not found")


def _release(origin: WallPoint, loaded: WallPoint) -> WallPoint:
    """Let the pressure off. The way down starts elastic, and may end in reversed yield."""
    if loaded is origin:
        return origin
    elastic = loaded.state._replace(
        direction=origin.state.direction, slope=origin.state.slope, residuals=()
    )
    return loaded.to(pressure=0.0, near=elastic)


def loading_curve(solved: Solved) -> tuple[Array, Array]:
    """Gauge strain and pressure along the path, through any unloading and a little past a burst."""
    end = solved.point
    points = end.path()
    if solved.collapsed or "limit_pressure" in solved.outputs:
        # The path goes on far along the plateau, where nothing more is to be seen.
        rising = sum(point.state.pressure < 0.999 * end.state.pressure for point in points)
        points = points[: rising + 2]
    elif end.body.finite:
        with contextlib.suppress(SolverError):
            points.append(end.to(1.3 * end.state.volume))
    curve = points[:1]
    for low, high in itertools.pairwise(points):
        for volume in np.linspace(low.state.volume, high.state.volume, 6)[1:-1]:
            with contextlib.suppress(SolverError):
                curve.append(low.to(volume, near=curve[-1].state))
        curve.append(high)
    curve += [solved.released] if solved.released else []
    return np.array([p.gauge_strain for p in curve]), end.body.sense * np.array(
        [p.state.pressure for p in curve]
    )
