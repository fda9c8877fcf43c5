"""Past first yield: the state at a pressure, the limit pressure and the burst pressure."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fem.body import Body
from fem.elastic import growths
from fem.material import Material
from fem.mesh import Mesh
from fem.newton import SolverError
from fem.path import Point, march, start
from fem.shapes import Array, Vessel
from fem.surface import peak

_PRECISION = 1e-6
"""Of the limit and burst pressures, on a given mesh."""


@dataclass(frozen=True)
class Solved:
    """The outputs of a nonlinear analysis, with the point of the path that they describe.

    Above its ``collapse_pressure`` a vessel has no other output, and ``point`` is the collapse.
    """

    outputs: Mapping[str, float]
    point: Point
    released: Point | None = None
    """The vessel after the pressure is let off."""
    collapsed: bool = False


def solve_plastic(
    vessel: Vessel,
    mesh: Mesh,
    material: Material,
    pressure: float,
    permanent_set: float | None = None,
) -> Solved:
    """Load to a pressure at small strain, and unload.

    With a ``permanent_set``, ``set_pressure`` is the pressure at which the greatest plastic strain
    reaches it, be that above or below the given pressure.
    """
    origin = start(Body(vessel, mesh, material, finite=False))
    loaded = origin if pressure == 0 else None
    if not material.hardening:
        return _loaded(origin, loaded or origin.to(pressure=pressure), {})
    extra = {}
    points = march(origin, mesh.load_step, 1.1, call_at=pressure or math.inf)
    for point, collapsed in _watched(points):
        before = point.before or origin
        if loaded is None and point.state.pressure == pressure:
            loaded = point
        if permanent_set is not None and point.plastic_strain >= permanent_set:
            extra["set_pressure"] = _at_strain(before, point, permanent_set).state.pressure
            permanent_set = None
        if loaded is None and collapsed:
            return Solved({"collapse_pressure": point.state.pressure}, point, collapsed=True)
        if loaded is not None and permanent_set is None:
            break
    assert loaded is not None
    return _loaded(origin, loaded, extra)


def _loaded(origin: Point, loaded: Point, extra: Mapping[str, float]) -> Solved:
    mesh, material = loaded.body.mesh, loaded.body.material
    released = _release(origin, loaded)
    von_mises = loaded.surfaces.von_mises
    radial, apex = growths(mesh, loaded.state.displacement)
    yielded = loaded.plastic_strain > 0
    outputs = {
        "max_von_mises": min(peak(von_mises[None])[0], material.flow_stress(loaded.plastic_strain)),
        "cylinder_von_mises": von_mises[0, 0, 0],
        "cylinder_hoop": loaded.surfaces.stress[0, 0, 0, 2],
        "radial_growth": radial,
        "apex_growth": apex,
        "max_plastic_strain": loaded.plastic_strain,
        "gauge_strain": loaded.gauge_strain,
        "permanent_growth": growths(mesh, released.state.displacement)[0] if yielded else 0.0,
    }
    return Solved({k: float(v) for k, v in {**outputs, **extra}.items()}, loaded, released)


def solve_limit(vessel: Vessel, mesh: Mesh, material: Material) -> Solved:
    """The collapse pressure at small strain, with no hardening beyond the yield strength."""
    perfect = replace(material, hardening=material.hardening[:1])
    # The limit does not depend on the path to it, so the steps are long.
    points = march(start(Body(vessel, mesh, perfect, finite=False)), 0.5, 1.4)
    point = next(point for point, collapsed in _watched(points) if collapsed)
    return Solved({"limit_pressure": point.state.pressure}, point)


def solve_burst(vessel: Vessel, mesh: Mesh, material: Material) -> Solved:
    """The greatest pressure that the vessel holds at finite strain."""
    tops = []
    origin, stride = start(Body(vessel, mesh, material, finite=True)), mesh.load_step
    for point in march(origin, stride, stride, gone=stride):
        before = point.before
        if before is None or _rises(before, point):
            continue
        last = point.state.slope <= 0 and _past_upturns(point)
        if before.state.slope > 0:
            tops.append(_summit(before, before, point))
        elif last or point.state.pressure > before.state.pressure:
            tops += [_summit(before, low, point) for low in _rising_within(before, point)]
        if last:
            break
    best = max(tops, key=lambda top: top.state.pressure)
    return Solved({"burst_pressure": best.state.pressure}, best)


def _rises(before: Point, after: Point) -> bool:
    return after.state.slope > 0 and after.state.pressure >= before.state.pressure


def _past_upturns(point: Point) -> bool:
    """Whether the metal that did most of the last step's flowing can never harden faster again.

    After a yield plateau it does, and a pressure that had stopped rising goes on to a higher top.
    """
    assert point.before is not None
    strain = point.state.history.equivalent
    flow = strain - point.before.state.history.equivalent
    return bool(strain[flow >= 0.1 * flow.max()].min() >= point.body.material.last_upturn)


def _watched(points: Iterator[Point]) -> Iterator[tuple[Point, bool]]:
    """Each point, and whether the vessel has collapsed there."""
    point = None
    try:
        for point in points:
            yield point, _has_collapsed(point, _PRECISION)
    except SolverError:
        # Far along the plateau a long, thin cylinder can flow in so many ways that Newton is lost.
        if point is None or not _has_collapsed(point, 100 * _PRECISION):
            raise
        yield point, True


def _has_collapsed(point: Point, precision: float) -> bool:
    """Whether the pressure has stopped rising for good."""
    state = point.state
    return state.slope * state.volume < precision * state.pressure and _past_upturns(point)


def _at_strain(low: Point, high: Point, strain: float) -> Point:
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


def _rising_within(base: Point, beyond: Point) -> list[Point]:
    """A point where the pressure rises, if a step that starts and ends falling has one."""
    near = base
    for volume in np.geomspace(base.state.volume, beyond.state.volume, 8)[1:-1]:
        near = base.to(volume, near=near.state)
        if near.state.slope > 0:
            return [near]
    return []


def _summit(base: Point, low: Point, high: Point) -> Point:
    """The greatest pressure within one step. It lies under the tangents at a bracket's ends."""
    walked = False
    for _ in range(60):
        a, b = low.state, high.state
        span, best = b.volume - a.volume, low if a.pressure >= b.pressure else high
        share = 1.0
        if b.slope < 0 < span:
            share = (b.pressure - a.pressure - b.slope * span) / ((a.slope - b.slope) * span)
        if share <= 0 and not walked and low.before is not None:
            # The far end has jumped to a bulged shape, and the smooth one may rise beyond it.
            (low, high), walked = _walk_up(base, low), True
            continue
        # The far tangent bounds nothing until that end is too near to be on another branch.
        reach = share if 0 < share < 1 and span < 0.03 * a.volume else 1.0
        share = min(max(share, 0.1), 0.9) if 0 < share < 1 else 0.5
        if a.pressure + a.slope * span * reach <= (1 + _PRECISION) * best.state.pressure:
            return best
        try:
            point = base.to(a.volume + span * share, near=a)
        except SolverError:  # the wall snaps before this volume, and is known to fall beyond it
            high, walked = replace(high, state=replace(b, volume=a.volume + span * share)), True
            continue
        low, high = (point, high) if _rises(low, point) else (low, point)
    raise SolverError("the greatest pressure was not found")


def _walk_up(base: Point, low: Point) -> tuple[Point, Point]:
    """The last rising point and the next, in short moves that all count as one step."""
    for _ in range(100):
        high = base.to(1.03 * low.state.volume, near=low.state)
        if not _rises(low, high):
            return low, high
        low = high
    raise SolverError("the greatest pressure was not found")


def _release(origin: Point, loaded: Point) -> Point:
    """Let the pressure off. The way down starts elastic, and may end in reversed yield."""
    if loaded is origin:
        return origin
    elastic = replace(
        loaded.state, direction=origin.state.direction, slope=origin.state.slope, residuals=()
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
    return np.array([p.gauge_strain for p in curve]), np.array([p.state.pressure for p in curve])
