"""A mesh from another program, as the drawing and the first triangulation of a section.

Each facet on the boundary of a region becomes a line, or the arc through its three nodes.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from fem.arrays import Indices, Values
from fem.section.curves import Curve, cross
from fem.section.drawing import COINCIDENT, VOID, Drawing
from fem.section.meshfiles import Contents, corner_count, read_inp, read_msh
from fem.section.model import MOST_ELEMENTS, Section, SectionError, shown
from fem.section.triangulation import Tangled, Triangulation, tie

MOST_BYTES = 30_000_000


def read_mesh(path: str | PathLike[str], scale: float = 1.0) -> MeshFile:
    """Read a mesh to stand in place of a section's outlines.

    Parameters
    ----------
    path
        A CalculiX or Abaqus ``.inp``, or a Gmsh ``.msh``, of linear or quadratic triangles and
        quadrilaterals. Its element sets are the regions, and its node sets, surfaces or physical
        curves the edges, in any letter case. Its first two coordinates are r and z.
    scale
        Multiplies the coordinates.

    Returns
    -------
    MeshFile
        For ``Section(mesh_file=...)``.

    Examples
    --------
    >>> from pathlib import Path
    >>> from fem import Material
    >>> from fem.section import Loads, Region, Section, read_mesh
    >>> nodes = ["*NODE", "1, 10, 0", "2, 20, 0", "3, 10, 5"]
    >>> lines = [*nodes, "*ELEMENT, TYPE=CAX3, ELSET=ring", "1, 1, 2, 3"]
    >>> _ = Path("ring.inp").write_text("\\n".join(lines))
    >>> ring = Region(Material(2e5, 0.3))
    >>> section = Section({"ring": ring}, Loads(spin=100), mesh_file=read_mesh("ring.inp"))
    >>> list(section.regions)
    ['ring']
    """
    path = Path(path)
    try:
        if path.suffix.lower() not in (".inp", ".msh"):
            raise SectionError("it must be a CalculiX or Abaqus .inp file, or a Gmsh .msh file.")
        if path.stat().st_size > MOST_BYTES:
            raise SectionError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB.")
        data = path.read_bytes()
        wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        contents = read_inp(text) if path.suffix.lower() == ".inp" else read_msh(path)
        count = sum(corner_count(nodes) - 2 for nodes in contents.elements.values())
        if not 0 < count <= MOST_ELEMENTS:
            raise SectionError(
                f"it has {count:,} triangles, with a quadrilateral as two, and from 1 to "
                f"{MOST_ELEMENTS:,} are allowed. A coarse mesh will do: it is refined as needed."
            )
        for node in {
            n for nodes in contents.elements.values() for n in nodes
        } - contents.nodes.keys():
            raise SectionError(f"an element has node {node}, which is not given.")
        if not np.isfinite(list(contents.nodes.values())).all():
            raise SectionError("a coordinate is not a number.")
    except OSError as error:
        raise SectionError(f"mesh: cannot read {path}: {error.strerror}.") from None
    except SectionError as error:
        raise SectionError(f"mesh: {path.name}: {error}") from None
    contents.nodes = {node: scale * point for node, point in contents.nodes.items()}
    return MeshFile(contents, hashlib.sha256(data + repr(scale).encode()).hexdigest())


@dataclass(eq=False)
class MeshFile:
    """What :func:`read_mesh` gives."""

    contents: Contents = field(repr=False)
    digest: str
    _made: dict[object, Triangulation] = field(default_factory=dict, repr=False)

    def triangulation(self, section: Section) -> Triangulation:
        """The mesh, with its sets spelled as the section spells them."""
        peaks = [o.where for o in section.outputs.values() if isinstance(o.where, str)]
        loads, supports = section.loads, [*section.axial_supports, *section.radial_supports]
        used = (*loads.pressure, *loads.axial_force, *supports, *peaks)
        key = tuple(section.regions), used
        if key not in self._made:
            self._made[key] = _build(self.contents, list(section.regions), used)
        return self._made[key]


def _triangles(contents: Contents, regions: list[str]) -> Iterator[tuple[int, ...]]:
    """Three nodes and a region. A quadrilateral is cut along the diagonal that serves best."""
    owner: dict[int, int] = {}
    sets = {
        name: found
        for name, s in contents.element_sets.items()
        if (found := s & contents.elements.keys())
    }
    for k, name in enumerate(regions):
        if name.lower() not in sets:
            known = ", ".join(list(sets)[:20]) or "none"
            raise SectionError(
                f"regions.{name}: the mesh has no such element set. It has: {known}."
            )
        for element in sets[name.lower()]:
            if owner.setdefault(element, k) != k:
                raise SectionError(
                    f"regions.{name}: it overlaps region '{regions[owner[element]]}', in element "
                    f"{element}. Each element must be in one region."
                )
    for element, nodes in contents.elements.items():
        if element not in owner:
            holders = [name for name, members in sets.items() if element in members]
            raise SectionError(
                f"regions: element {element} of the mesh is in no region. Add a region for its "
                f"element set ({', '.join(holders[:5]) or 'it has none'})."
            )
        corners = list(dict.fromkeys(nodes[: corner_count(nodes)]))
        cuts = [[corners]]
        if len(corners) == 4:
            a, b, c, d = corners
            cuts = [[[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]]
        if len(corners) >= 3:
            best = min(
                cuts, key=lambda cut: _slenderness([[contents.nodes[n] for n in t] for t in cut])
            )
            yield from ((*triangle, owner[element]) for triangle in best)


def _slenderness(triangles: list[list[complex]]) -> float:
    areas = [cross(b - a, c - a) for a, b, c in triangles]
    if min(areas) * max(areas) <= 0:
        return np.inf
    return max(abs(a - b) ** 2 + abs(b - c) ** 2 + abs(c - a) ** 2 for a, b, c in triangles) / min(
        map(abs, areas)
    )


def _build(contents: Contents, regions: list[str], used: tuple[str, ...]) -> Triangulation:
    table = np.array(list(_triangles(contents, regions)))
    labels, triangles = np.unique(table[:, :3], return_inverse=True)
    triangles, region = triangles.reshape(-1, 3), table[:, 3]
    points = np.array([contents.nodes[label] for label in labels.tolist()])
    tolerance = COINCIDENT * max(abs(points.real).max(), np.ptp(points.imag))
    if points.real.min() < -tolerance:
        raise SectionError(
            f"mesh: node {labels[points.real.argmin()]} has r < 0. Mesh only the half of the "
            "section with x ≥ 0, with the axis along y."
        )
    points = np.where(points.real <= tolerance, 1j * points.imag, points)
    a, b, c = points[triangles.T]
    triangles = np.where(cross(b - a, c - a)[:, None] > 0, triangles, triangles[:, ::-1])

    ends, beside = _boundary(triangles, region)
    on_drawing = np.unique(ends)
    order = np.append(on_drawing, np.setdiff1d(np.arange(len(points)), on_drawing))
    number, points, labels = np.argsort(order), points[order], labels[order]
    ends, triangles = number[ends], number[triangles]
    _check_joined(points[: len(on_drawing)], labels, tolerance)

    middle_of = {
        frozenset((nodes[k], nodes[(k + 1) % n])): nodes[n + k]
        for nodes in contents.elements.values()
        if len(nodes) > (n := corner_count(nodes))
        for k in range(n)
    }
    pairs = [frozenset(pair) for pair in labels[ends].tolist()]
    chords = points[ends].mean(axis=1)
    middles = np.array(
        [contents.nodes.get(middle_of.get(p, -1), x) for p, x in zip(pairs, chords, strict=True)]
    )
    spelling = {name.lower(): name for name in used}
    names: list[set[str]] = [set() for _ in pairs]
    corners = {}
    for name in {**contents.node_sets, **contents.curves}:
        nodes, curves = contents.node_sets.get(name, set()), contents.curves.get(name)
        middle_too = not nodes.isdisjoint(middle_of.values())
        members = [
            k
            for k, pair in enumerate(pairs)
            if (
                pair in curves
                if curves
                else pair <= nodes and (not middle_too or middle_of.get(pair) in nodes)
            )
        ]
        if name not in map(str.lower, regions):
            for k in members:
                names[k].add(spelling.get(name, name))
            vertices = np.flatnonzero(np.isin(labels[: len(on_drawing)], list(nodes))).tolist()
            if vertices and not members:
                corners[spelling.get(name, name)] = [
                    (int(beside[(ends == v).any(axis=1), 0][0]), v) for v in vertices
                ]
    drawing = Drawing(
        regions,
        points[: len(on_drawing)],
        np.column_stack(_through(points[ends[:, 0]], middles, points[ends[:, 1]], tolerance).row),
        ends,
        beside,
        [
            (frozenset(own), frozenset(own if right != VOID else ()))
            for own, right in zip(names, beside[:, 1], strict=True)
        ],
        [0] * len(ends),
        corners,
    )
    fractions = np.tile([0.0, 1.0], (len(ends), 1))
    try:
        return tie(drawing, points, triangles, region, ends, np.arange(len(ends)), fractions)
    except Tangled:
        raise SectionError("mesh: its elements overlap. Mesh the section again.") from None


def _boundary(triangles: Indices, region: Indices) -> tuple[Indices, Indices]:
    """The facets that bound a region, and the regions on their left and right."""
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1).reshape(-1, 2)
    left = dict(zip(map(tuple, ends.tolist()), np.repeat(region, 3).tolist(), strict=True))
    if len(left) < len(ends):
        raise SectionError("mesh: its elements overlap, or one is given twice. Mesh it again.")
    found = [
        (v, w, k, other) for (v, w), k in left.items() if (other := left.get((w, v), VOID)) < k
    ]
    return np.array(found)[:, :2], np.array(found)[:, 2:]


def _check_joined(points: Values, labels: Indices, tolerance: float) -> None:
    from scipy.spatial import KDTree

    for one, other in sorted(KDTree(np.c_[points.real, points.imag]).query_pairs(tolerance))[:1]:
        raise SectionError(
            f"mesh: nodes {labels[one]} and {labels[other]} are both at {shown(points[one])}, so "
            "the mesh has a crack there. Merge coincident nodes, so that regions are bonded."
        )


def _through(first: Values, middle: Values, last: Values, tolerance: float) -> Curve:
    """The circular arcs through three points each, or lines where those are in line."""
    chord = last - first
    straight = abs(cross(chord, middle - first)) <= np.maximum(
        1e-5 * abs(chord), tolerance / 100
    ) * abs(chord)
    sweep = np.where(straight, 0.0, 2 * np.angle((last - middle) / (middle - first)))
    spoke = np.where(straight, 0.0, chord / (np.exp(1j * sweep) - 1 + straight))
    return Curve(first - spoke, chord * straight, abs(spoke), abs(spoke), np.angle(spoke), sweep)
