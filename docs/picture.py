"""Draw the README's pictures, from the plots of two reports."""

import io
from dataclasses import replace
from functools import partial
from pathlib import Path

from PIL import Image

import uq
from uq.case.limits import limits_on
from uq.report.blocks import Plot
from uq.report.distributions import output_plots
from uq.report.figures import render
from uq.report.model_files import views_of
from uq.report.section import View
from uq.report.section_plots import details

DOCS = Path(__file__).parent


def join(name, *plots):
    """Plots side by side, each with its width in inches."""
    picture, left = Image.new("RGB", (1650, 450), "white"), 0
    for plot, width in plots:
        part = Image.open(io.BytesIO(render(replace(plot, size=(width, 3.0)), "png")))
        picture.paste(part, (left, 0))
        left += part.width
    picture.quantize(256).save(DOCS / name, optimize=True)


case = uq.load(DOCS.parent / "cases" / "motor_case.toml")
(tail,) = output_plots(
    "cylinder_von_mises", *uq.compare(case).runs[::-1], limits_on(case, "cylinder_von_mises")
)[1:]
join("motor_case.png", (views_of(case)[0].plots()["stress"], 6.0), (tail, 5.0))

view = View(uq.load(DOCS.parent / "cases" / "motor_with_bosses.toml").models[0])
close = Plot(partial(details, view.field, view.readings, ["crotch_stress", "igniter_stress"]), "")
join("motor_with_bosses.png", (view.plots()["stress"], 6.0), (close, 5.0))
