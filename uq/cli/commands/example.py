from pathlib import Path
from typing import Annotated

import typer

from uq.cli import common


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The case to copy here.")
    ] = None,
    as_json: common.Json = False,
) -> None:
    """List the shipped cases, or copy one into this folder."""
    from uq.files.examples import copy_example, examples
    from uq.report.blocks import Page, Section, Table, Text

    if name is None:
        titles = {example.name: example.title for example in examples().values()}
        table = Table(["name", "case"], list(titles.items()))
        page = Page("Shipped cases", [Section("", [table, Text("Copy one: uq example NAME")])])
        common.show_page({"examples": titles}, page, as_json)
        return
    example, files = copy_example(name, Path())
    lines = [Text(f"Wrote {', '.join(map(str, files))}."), Text(f"Next: {example.command}")]
    data = {"files": [str(file) for file in files], "command": example.command}
    common.show_page(data, Page(example.title, [Section("", lines)]), as_json)
