"""Draw the README's picture: two plots of the motor case's report, side by side."""

import io
from dataclasses import replace
from pathlib import Path

from PIL import Image

import uq
from uq.report.blocks import Plot
from uq.report.figures import render
from uq.report.run import report_page

DOCS = Path(__file__).parent

case = uq.load(DOCS.parent / "cases" / "motor_case.toml")
page = report_page(case, uq.run(case, "kriging"), uq.run(case, "mc", samples=20_000))
plots = [block for section in page.sections for block in section.blocks if isinstance(block, Plot)]
tail = next(plot for plot in plots if "tail" in plot.caption)
picture = Image.new("RGB", (1650, 450), "white")
for left, width, plot in ((0, 6.0, plots[0]), (900, 5.0, tail)):
    picture.paste(
        Image.open(io.BytesIO(render(replace(plot, size=(width, 3.0)), "png"))), (left, 0)
    )
picture.quantize(256).save(DOCS / "motor_case.png", optimize=True)
