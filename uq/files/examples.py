"""The shipped cases, and copying one out with the files that it needs."""

import re
from dataclasses import dataclass
from pathlib import Path

from uq.errors import InputError, quoted, suggest
from uq.files.output import write_file

_PACKAGE = Path(__file__).parents[1]
_FOLDER = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    command: str


def examples() -> dict[str, Example]:
    found = {}
    for path in sorted(_FOLDER.glob("*.toml")):
        text = path.read_text("utf-8")
        title = re.search(r'^title = "(.*)"', text, re.MULTILINE)
        command = re.search(r"^# Run with: (.*)", text, re.MULTILINE)
        found[path.stem] = Example(
            path.stem, title[1] if title else "", command[1] if command else f"uq run {path.name}"
        )
    return found


def copy_example(name: str, folder: Path) -> tuple[Example, list[Path]]:
    """Copy a case into `folder`. A file there that differs is never overwritten."""
    shipped, name = examples(), name.removesuffix(".toml")
    if name not in shipped:
        raise InputError(f"no shipped case is named {quoted(name)}. {suggest(name, shipped)}")
    copies = {folder / path.relative_to(_FOLDER): path.read_bytes() for path in _files(name)}
    for target, content in copies.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == content):
            raise InputError(
                f"{target} exists and differs from the shipped one, so nothing was copied. "
                "Rename it, or work in another folder."
            )
    for target, content in copies.items():
        write_file(target, content)
    return shipped[name], list(copies)


def _files(name: str) -> list[Path]:
    """The case and its folder, with the other shipped cases and folders that it names."""
    wanted, files = [f"{name}.toml"], []
    for entry in wanted:
        path = _FOLDER / entry
        if path.is_dir():
            files += [p for p in sorted(path.rglob("*")) if p.is_file() and p.suffix != ".pyc"]
        elif path.is_file():
            files.append(path)
            named = re.findall(r"\b(\w+\.toml|\w+(?=/))", _strings(path.read_text("utf-8")))
            wanted += [item for item in dict.fromkeys([path.stem, *named]) if item not in wanted]
    return files


def _strings(text: str) -> str:
    code = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    return " ".join(re.findall(r'"[^"\n]*"', "\n".join(code)))
