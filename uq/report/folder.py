"""The files that a command leaves in its `--out` folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uq.files.output import write_file
from uq.report.blocks import Page
from uq.report.html import write_page
from uq.result import FORMAT, plain


def save(data: Mapping[str, Any], page: Page, folder: Path) -> Path:
    """Write `result.json` and `report.html`, and return the page's path."""
    text = json.dumps(plain({"format": FORMAT, **data}), indent=2, allow_nan=False)
    write_file(folder / "result.json", text + "\n")
    write_page(page, folder / "report.html")
    return folder / "report.html"
