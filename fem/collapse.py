"""The top of a body's loading path: its limit load, or its burst at finite strain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from fem.newton import SolverError
from fem.path import P, Point, load_increments


def limit_point(origin: P, yield_pressure: float) -> P:
    """The first point of the plateau. It does not depend on the path, so the steps are long."""
    points = load_increments(origin, yield_pressure, 0.5, 1.4)
    return next(point for point, collapsed in watched(points) if collapsed)


def burst_point(origin: P, yield_pressure: float, stride: float) -> P:
    """The point of the greatest pressure."""
    tops: list[P] = []
    for point in load_increments(origin, yield_pressure, stride, stride, gone=stride):
        before = cast("P | None", point.before)
        if before is None or _rises(before, point):
            continue
        last = point.state.slope <= 0 and _past_upturns(point)
        if before.state.slope > 0:
            tops.append(_summit(before, before, point))
        elif last or point.state.pressure > before.state.pressure:
            tops += [_summit(before, low, point) for low in _rising_within(before, point)]
        if last:
            break
    return max(tops, key=lambda top: top.state.pressure)


def _rises(before: Point, after: Point) -> bool:
    return after.state.slope > 0 and after.state.pressure >= before.state.pressure


def _past_upturns(point: Point) -> bool:
    """Whether the metal that did most of the last step's flowing can never harden faster again.

    After a yield plateau it does, and a pressure that had stopped rising goes on to a higher top.
    """
    assert point.before is not None
    strain = point.state.history.equivalent
    flow = strain - point.before.state.history.equivalent
    return bool((strain >= point.body.material.last_upturn)[flow >= 0.1 * flow.max()].all())


def watched(points: Iterator[P]) -> Iterator[tuple[P, bool]]:
    """Each point, and whether the body has collapsed there."""
    point = None
    try:
        for point in points:
            yield point, _has_collapsed(point, point.body.precision)
    except SolverError:
        # Far along the plateau a long, thin cylinder can flow in so many ways that Newton is lost.
        if point is None or not _has_collapsed(point, 100 * point.body.precision):
            raise
        yield point, True


def _has_collapsed(point: Point, precision: float) -> bool:
    """Whether the pressure has stopped rising for good."""
    state = point.state
    return state.slope * state.volume < precision * state.pressure and _past_upturns(point)


def _rising_within(base: P, beyond: P) -> list[P]:
    """A point where the pressure rises, if a step that starts and ends falling has one."""
    near = base
    for volume in np.geomspace(base.state.volume, beyond.state.volume, 8)[1:-1]:
        near = base.to(volume, near=near.state)
        if near.state.slope > 0:
            return [near]
    return []


def _summit(base: P, low: P, high: P) -> P:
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
        if a.pressure + a.slope * span * reach <= (1 + base.body.precision) * best.state.pressure:
            return best
        try:
            point = base.to(a.volume + span * share, near=a)
        except SolverError:  # the wall snaps before this volume, and is known to fall beyond it
            high, walked = replace(high, state=b._replace(volume=a.volume + span * share)), True
            continue
        low, high = (point, high) if _rises(low, point) else (low, point)
    raise SolverError("the greatest pressure was not found")


def _walk_up(base: P, low: P) -> tuple[P, P]:
    """The last rising point and the next, in short moves that all count as one step."""
    for _ in range(100):
        high = base.to(1.03 * low.state.volume, near=low.state)
        if not _rises(low, high):
            return low, high
        low = high
    raise SolverError("the greatest pressure was not found")
