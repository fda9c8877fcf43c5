"""One region's corners as a closed chain of curves, with its fillets cut."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem.arrays import Array
from fem.kernels.curves import fillet
from fem.section.curves import Curve
from fem.section.model import Corner, SectionError, shown

_ROUNDING = 5e-4
"""An arc's two radii may differ by this fraction, as coordinates from a drawing do."""


class Edge(NamedTuple):
    """A curve of an outline, which has its region on the left."""

    curve: Curve
    names: frozenset[str]
    corner: int
    """The corner that it leaves, or rounds, counted from 1."""


def trace(region: str, corners: Sequence[Corner], tolerance: float) -> list[Edge]:
    """The edges of an outline, anticlockwise. Points within ``tolerance`` are one."""
    points = [complex(*corner.at) for corner in corners]
    if len(points) > 2 and abs(points[0] - points[-1]) <= tolerance:
        corners, points = corners[:-1], points[:-1]  # closed by repeating the first corner
    count = len(points)

    def error(k: int, message: str) -> SectionError:
        name = f" '{corners[k].corner}'" if corners[k].corner else ""
        return SectionError(
            f"regions.{region}: corner {k + 1}{name} ({shown(points[k])}): {message}"
        )

    if count < 3 - any(corner.centre is not None for corner in corners):
        raise SectionError(f"regions.{region}: an outline needs three corners, or two and an arc.")
    curves = []
    for k, corner in enumerate(corners):
        try:
            curves.append(_edge(corner, points[k], points[(k + 1) % count], tolerance))
        except ValueError as fault:
            raise error(k, str(fault)) from None
    firsts, lasts, arcs = [0.0] * count, [1.0] * count, {}
    for k, corner in enumerate(corners):
        if corner.fillet < 0:
            raise error(k, f"fillet must be 0 or more, got {corner.fillet:g}.")
        if corner.fillet > tolerance:
            radius, pair = float(corner.fillet), np.array([curves[k - 1].row, curves[k].row])
            lasts[k - 1], firsts[k], centre, start, sweep = fillet(pair[0], pair[1], radius)
            if math.isnan(sweep):
                raise error(
                    k,
                    f"a fillet of {radius:g} is too large for the edges beside it. At most "
                    f"{_largest_fillet(pair, radius):.3g} fits: reduce it, or lengthen them.",
                )
            if radius * abs(sweep) > tolerance:
                arcs[k] = Curve(centre, 0j, radius, radius, start, sweep)
    edges = []
    for k, corner in enumerate(corners):
        if k in arcs:
            names = corners[k - 1].names & corner.names | ({corner.corner} - {""})
            edges.append(Edge(arcs[k], names, k + 1))
        left = (lasts[k] - firsts[k]) * abs(points[(k + 1) % count] - points[k])
        if left < -tolerance:
            raise error(
                k,
                f"its fillet and that of corner {(k + 1) % count + 1} are too large for the edge "
                "between them. Reduce one, or lengthen the edge.",
            )
        if left > tolerance:
            edges.append(Edge(curves[k].between(firsts[k], lasts[k]), corner.names, k + 1))
    if sum([edge.curve.area for edge in edges]) < 0:
        return [Edge(curve.between(1.0, 0.0), names, k) for curve, names, k in reversed(edges)]
    return edges


def _edge(corner: Corner, first: complex, last: complex, tolerance: float) -> Curve:
    if first.real < -tolerance:
        raise ValueError("r is negative. Draw only the half of the section with r ≥ 0.")
    if abs(last - first) <= tolerance:
        raise ValueError("the next corner is at the same point. Remove one of the two.")
    if corner.centre is None:
        if corner.ratio != 1:
            raise ValueError("ratio needs the ellipse's centre. Add centre = [r, z].")
        return Curve(first, last - first)
    if not corner.ratio > 0:
        raise ValueError(f"ratio must be positive, got {corner.ratio:g}.")
    centre, ratio = complex(*corner.centre), corner.ratio
    p, q = (complex((x - centre).real, (x - centre).imag * ratio) for x in (first, last))
    if abs(abs(p) - abs(q)) > _ROUNDING * abs(p):
        on_arc = q * abs(p) / abs(q)
        fitting = centre + complex(on_arc.real, on_arc.imag / ratio)
        measure = "radii" if ratio == 1 else "radial semi-axes"
        raise ValueError(
            f"the ends of its arc are at different {measure} about the centre ({shown(centre)}): "
            f"{abs(p):.6g} here, and {abs(q):.6g} at the next corner, which would be on it at "
            f"{shown(fitting)}. A formula with sqrt() keeps an end on its arc."
        )
    # Move the centre to where the radii are exactly equal.
    shift = (q - p) * (((p + q) / 2) / (q - p)).real
    p, q, centre = p - shift, q - shift, centre + complex(shift.real, shift.imag / ratio)
    start, sweep = cmath.phase(p), cmath.phase(q / p)
    arcs = [Curve(centre, 0j, abs(p), abs(p) / ratio, start, sweep)]
    if math.pi - abs(sweep) < 1e-6:
        arcs.append(arcs[0]._replace(sweep=sweep - math.copysign(2 * math.pi, sweep)))
    arcs = [arc for arc in arcs if _least_r(arc) >= -tolerance or last.real < -tolerance]
    if not arcs:
        raise ValueError("its arc reaches r < 0. Check the centre, or end the arc on the axis.")
    if len(arcs) > 1:
        raise ValueError("its arc is a half turn, which could go either way. Add a corner on it.")
    return arcs[0]


def _least_r(arc: Curve) -> float:
    middle = arc.start + arc.sweep / 2
    passes = abs(math.remainder(middle - math.pi, 2 * math.pi)) < abs(arc.sweep) / 2
    return float(arc.origin.real - arc.a) if passes else 0.0


def _largest_fillet(pair: Array, too_large: float) -> float:
    low, high = 1e-9 * too_large, too_large
    for _ in range(16):
        middle = math.sqrt(low * high)
        low, high = (
            (low, middle) if math.isnan(fillet(pair[0], pair[1], middle)[-1]) else (middle, high)
        )
    return 0.995 * low
