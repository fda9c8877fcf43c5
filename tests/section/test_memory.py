"""The command collects garbage seldom, so a discarded mesh must go without a collection."""

import gc
import weakref

from fem import Material
from fem.section import Corner, Loads, Output, Region, Section, solve_section


def test_a_discarded_mesh_is_freed_at_once():
    ring = [Corner((10, 0), "base"), Corner((20, 0)), Corner((20, 5)), Corner((10, 5), "bore")]
    section = Section(
        {"ring": Region(Material(2e5, 0.3), ring)},
        Loads(pressure={"bore": 30}),
        {"hoop": Output("max", "hoop_stress", "bore")},
        axial_supports=["base"],
    )
    gc.disable()
    try:
        space = weakref.ref(solve_section(section).mesh.space)
        assert space() is None
    finally:
        gc.enable()
