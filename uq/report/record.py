"""What makes a report traceable: its title block, its inputs' hashes and how to repeat it."""

import platform
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from uq.case.case import TitleBlock
from uq.report.blocks import Block, Boxes, Code, Page, Section, Table, Text
from uq.result import Record

_LIBRARIES = ("numpy", "scipy", "scikit-fem")
_MOST_FILES = 200


def recorded(page: Page, made: Record, repeat: str, block: TitleBlock | None = None) -> Page:
    """The page between a title block and the record of what it was made from."""
    block = block or TitleBlock()
    cells = {"Document": block.document, "Revision": block.revision, "Author": block.author}
    cells = {label: text for label, text in cells.items() if text}
    cells |= {"Date": made.created, "Software": f"failprob {made.version}"}
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    blocks: list[Block] = [
        Text(
            f"Made on {made.created} by failprob {made.version}, with {libraries} and Python "
            f"{platform.python_version()} on {platform.system()}. To repeat it:"
        ),
        Code(repeat),
    ]
    if files := list(made.inputs.items()):
        more = f"The first {_MOST_FILES} of {len(files):,} files." * (len(files) > _MOST_FILES)
        blocks.append(Table(["input file", "SHA-256"], files[:_MOST_FILES], more))
    sections = [Section("", [Boxes(cells)]), *page.sections, Section("Record", blocks)]
    revision = f"revision {block.revision}" * bool(block.revision)
    footer = ", ".join(
        filter(None, [(block.document or page.title)[:70], revision[:30], made.created])
    )
    return replace(page, sections=sections, footer=footer)


def command_line(command: str, *arguments: object, **flags: Any) -> str:
    """A flag that is None or False is left out. A dict repeats it, and a tuple follows it."""
    words = ["uq", command, *map(str, arguments)]
    for name, value in flags.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, Mapping):
            words += [word for key, v in value.items() for word in (flag, f"{key}={_listed(v)}")]
        elif isinstance(value, tuple):
            words += [flag, *map(str, value)]
        elif value is not None and value is not False:
            words += [flag] if value is True else [flag, _listed(value)]
    return shlex.join(words)


def python_call(function: str, argument: str, **keywords: Any) -> str:
    given = [f"{k}={v!r}" for k, v in keywords.items() if v is not None and v is not False]
    return f"uq.{function}({', '.join([argument, *given])})"


def _listed(value: object) -> str:
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    return ",".join(map(str, value)) if is_list else str(value)  # type: ignore[call-overload]
