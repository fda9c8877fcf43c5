"""The exact shape of a closed vessel: its inner meridian, from the mid-plane to the pole."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fem.arrays import Array, Mask, Values

Head: TypeAlias = Literal["hemispherical", "ellipsoidal", "torispherical"]
HEADS: tuple[Head, ...] = ("hemispherical", "ellipsoidal", "torispherical")


@dataclass(frozen=True)
class Vessel:
    """A cylinder closed by two like heads, or a batch of them. Lengths share one unit.

    The dimensions describe the inner surface, and the outer one is offset along the normal.
    ``length`` runs between the tangent lines. With a ``head_thickness``, the wall changes on the
    outside over the last ``taper_length`` of the cylinder. The taper is an S-curve, because a
    sharp corner has no finite peak stress.

    Examples
    --------
    >>> from fem import Vessel
    >>> Vessel("ellipsoidal", inner_diameter=100, thickness=4, length=300, head_ratio=2).head
    'ellipsoidal'
    """

    head: Head
    inner_diameter: Values
    thickness: Values
    length: Values
    head_ratio: Values = None
    crown_radius: Values = None
    knuckle_radius: Values = None
    head_thickness: Values = None
    taper_length: Values = None

    def __post_init__(self) -> None:
        if self.head not in HEADS:
            raise ValueError(f"head must be one of {', '.join(HEADS)}, got {self.head!r}")
        for name in HEAD_DIMENSIONS[self.head]:
            if getattr(self, name) is None:
                raise ValueError(f"{self.head} heads need {name}")

    @property
    def radius(self) -> Values:
        """The radius of the bore."""
        return self.inner_diameter / 2

    @property
    def head_wall(self) -> Values:
        """The thickness of the head, which is the cylinder's unless it has its own."""
        return self.thickness if self.head_thickness is None else self.head_thickness

    @property
    def taper(self) -> Values:
        """The length of the taper: by default twice the sum of the two thicknesses."""
        if self.head_thickness is None:
            return 0.0 * self.thickness
        if self.taper_length is None:
            return 2 * (self.thickness + self.head_thickness)
        return self.taper_length

    def dimensions(self) -> dict[str, Values]:
        """The dimensions that were given, by name."""
        named = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return {name: value for name, value in named.items() if value is not None}

    def map(self, change: Callable[[Values], Values]) -> Vessel:
        """The vessel with ``change`` applied to every dimension."""
        return replace(self, **{name: change(value) for name, value in self.dimensions().items()})


HEAD_DIMENSIONS: dict[Head, tuple[str, ...]] = {
    "hemispherical": (),
    "ellipsoidal": ("head_ratio",),
    "torispherical": ("crown_radius", "knuckle_radius"),
}


class Meridian(NamedTuple):
    """Points of the inner surface. The tangent, toward the pole, is ``(-normal_z, normal_r)``."""

    r: Array
    z: Array
    normal_r: Array
    normal_z: Array
    curvature: Array
    speed: Array
    """Arc length per unit of the coordinate that the points were asked at."""
    thickness: Array
    slope: Array
    """Change of thickness per unit arc length."""

    def offset(self, depth: Values) -> tuple[Array, Array]:
        """``(r, z)`` at a fraction of the way through the wall."""
        y = depth * self.thickness
        return self.r + y * self.normal_r, self.z + y * self.normal_z


def has_cylinder(vessel: Vessel) -> Values:
    """Whether it has a straight part. A sliver of an element would cost all the digits."""
    return vessel.length / 2 - vessel.taper > 1e-6 * vessel.radius


def curved_parts(vessel: Vessel) -> tuple[str, ...]:
    """The smooth pieces of the meridian after the cylinder, in order."""
    taper = () if vessel.head_thickness is None else ("taper",)
    return taper + (("knuckle", "crown") if vessel.head == "torispherical" else ("head",))


def alike(vessel: Vessel, others: Vessel, factor: float) -> Mask:
    """Which vessels of a batch have every proportion within a factor of one vessel's."""
    near = np.ones(np.broadcast(*others.dimensions().values()).shape, dtype=bool)
    here, there = _proportions(vessel), _proportions(others)
    for name in here.keys() & there.keys():
        near &= (there[name] <= here[name] * factor) & (here[name] <= there[name] * factor)
    return near


def _proportions(vessel: Vessel) -> dict[str, Values]:
    named = vessel.dimensions() | {"length": vessel.length - 2 * vessel.taper}
    return {name: size / vessel.radius for name, size in named.items()} | {
        "head_ratio": vessel.head_ratio if vessel.head == "ellipsoidal" else 1.0,
        "step": (vessel.head_wall / vessel.thickness) ** 2,
    }


def trace(vessel: Vessel, part: str, x: Array) -> Meridian:
    """The meridian at fractions ``x`` of one part. The fields broadcast against each other."""
    radius, half = vessel.radius, vessel.length / 2
    zero, one = np.zeros(()), np.ones(())
    if part == "cylinder":
        span = half - vessel.taper
        return Meridian(radius, span * x, one, zero, zero, span, vessel.thickness, zero)
    if part == "taper":
        span, step = vessel.taper, vessel.head_wall - vessel.thickness
        wall = vessel.thickness + step * x * x * (3 - 2 * x)
        slope = step / span * 6 * x * (1 - x)
        return Meridian(radius, half - span * (1 - x), one, zero, zero, span, wall, slope)
    if part == "head":
        a = radius
        b = radius / vessel.head_ratio if vessel.head == "ellipsoidal" else radius
        cos, sin = np.cos(np.pi / 2 * x), np.sin(np.pi / 2 * x)
        along_r, along_z = a * sin, b * cos
        speed = np.sqrt(along_r * along_r + along_z * along_z)
        curvature = a * b / (speed * speed * speed)
        normal = along_z / speed, along_r / speed
        return Meridian(
            a * cos, half + b * sin, *normal, curvature, np.pi / 2 * speed, vessel.head_wall, zero
        )
    crown, knuckle = vessel.crown_radius, vessel.knuckle_radius
    turn = np.arccos((radius - knuckle) / (crown - knuckle))
    if part == "knuckle":
        arc, start, sweep, centre = knuckle, zero, turn, (radius - knuckle, half)
    else:
        centre = (zero, half - (crown - knuckle) * np.sin(turn))
        arc, start, sweep = crown, turn, np.pi / 2 - turn
    cos, sin = np.cos(start + sweep * x), np.sin(start + sweep * x)
    r, z = centre[0] + arc * cos, centre[1] + arc * sin
    return Meridian(r, z, cos, sin, 1 / arc, arc * sweep, vessel.head_wall, zero)


def wall_volume(vessel: Vessel) -> Values:
    """The volume of metal in the whole vessel, both heads included."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    batch = vessel.map(lambda value: np.asarray(value, dtype=float)[..., None])
    pieces = ["cylinder"] + ([] if vessel.head_thickness is None else ["taper"])
    pieces += ["knuckle", "crown"] if vessel.head == "torispherical" else ["head"]
    volume = 0.0
    for part in pieces:
        r, _, normal_r, _, curvature, speed, t, _ = trace(batch, part, (nodes + 1) / 2)
        ring = t * (r + t * ((r * curvature + normal_r) / 2 + t * curvature * normal_r / 3))
        volume = volume + (ring * speed * weights).sum(axis=-1)
    return 2 * np.pi * volume


Rule: TypeAlias = tuple[Values, str]
"""Where a condition holds, and what to say, as a format string over the inputs, where not."""
_RANGES = {
    "inner_diameter": (1e-9, 1e9),
    "head_ratio": (0.05, 20),
    "length": (0, 1e4),
    "thickness": (1e-5, 5),
    "head_thickness": (1e-5, 5),
}
"""What the solver is trusted with. Lengths other than the diameter are in diameters."""


def shape_rules(vessel: Vessel) -> Iterator[Rule]:
    """The conditions for a vessel to exist."""
    for name, value in vessel.dimensions().items():
        if name == "length":
            yield np.isfinite(value) & (value >= 0), "length must be 0 or more, got {length:g}"
        else:
            yield np.isfinite(value) & (value > 0), f"{name} must be positive, got {{{name}:g}}"
    for name, value in vessel.dimensions().items():
        least, most = _RANGES.get(name, (1e-5, 1e4))
        relative = name not in ("inner_diameter", "head_ratio")
        size = value / vessel.inner_diameter if relative else value
        times = " times inner_diameter ({inner_diameter:g})" * relative
        yield (
            (least <= size) & (size <= most),
            f"{name} ({{{name}:g}}) must be from {least:g} to {most:g}{times}. Check the units",
        )
    if vessel.head == "torispherical":
        yield (
            vessel.knuckle_radius < vessel.radius,
            "the knuckle cannot fit: knuckle_radius ({knuckle_radius:g}) must be less than half"
            " of inner_diameter ({inner_diameter:g}). A tenth of the diameter is usual",
        )
        yield (
            vessel.crown_radius > vessel.radius,
            "the crown cannot span the bore: crown_radius ({crown_radius:g}) must be more than"
            " half of inner_diameter ({inner_diameter:g}). The diameter itself is usual",
        )
    if vessel.head_thickness is not None:
        yield (
            vessel.taper < vessel.length / 2,
            "the taper cannot fit: it must be shorter than half of length ({length:g})."
            " Give a shorter taper_length or a longer cylinder",
        )
        yield (
            vessel.taper >= abs(vessel.head_wall - vessel.thickness),
            "the taper is too steep: taper_length must be at least the difference of thickness"
            " ({thickness:g}) and head_thickness ({head_thickness:g}). Three times that is usual",
        )
