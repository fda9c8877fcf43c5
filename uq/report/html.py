"""Pages as one self-contained HTML file: no script, and nothing to fetch."""

import base64
import re
from html import escape
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment

from uq.files.output import write_file
from uq.report.blocks import Page, Plot, is_numeric


def write_page(page: Page, path: Path) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    text = template.render(
        page=page,
        kind=lambda block: type(block).__name__,
        is_numeric=is_numeric,
        picture=_picture,
        prose=_prose,
    )
    write_file(path, text)


def _prose(text: str) -> str:
    """Escaped, and with no line break inside a number: 7.2e-4 must not read as 7.2."""
    return re.sub(r"\b\d[\d.]{0,20}e-\d+", r'<span class="whole">\g<0></span>', escape(text))


def _picture(plot: Plot) -> str:
    from uq.report.figures import render

    return "data:image/svg+xml;base64," + base64.b64encode(render(plot)).decode("ascii")
