"""What the `python` and `command` providers share: their names, units and files."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from uq.errors import quoted, suggest
from uq.providers.protocol import Outcome, Provider, Settings

Answer = Sequence[float] | str
"""One call's outputs in order, or the cause of its failure."""


class UserCode(Provider):
    """A model that the user wrote, whose calls are kept even without `--out`."""

    data_files: Mapping[str, Path] = {}
    """Files that the model mentions and so may read. A change in one makes its calls stale."""


def input_names(settings: Settings, default: Iterable[str]) -> list[str]:
    return _distinct(settings, "inputs", settings.texts("inputs", list(default)))


def output_units(settings: Settings, default: Sequence[str] = ()) -> dict[str, str | None]:
    """Each output's unit, or None where the case names none."""
    given = settings.texts("outputs", list(default)) if default else settings.texts("outputs")
    names = _distinct(settings, "outputs", given)
    if not names:
        raise settings.error("outputs", 'is empty. Name what the model gives, as in ["stress"].')
    units = settings.table("output_units")
    found: dict[str, str | None] = {name: units.text(name, None) for name in names}
    units.finish()
    return found


def _distinct(settings: Settings, key: str, names: list[str]) -> list[str]:
    seen: set[str] = set()
    for name in names:
        if not name.isidentifier():
            mend = "Use letters, digits and underscores, one name to each pair of quotes."
            raise settings.error(key, f"{quoted(name)} is not a name. {mend}")
        if name in seen:
            raise settings.error(key, f"lists {quoted(name)} twice. Remove one.")
        seen.add(name)
    return names


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, safe for any text at all."""
    return os.path.isfile(path)  # noqa: PTH113


def declared_files(settings: Settings) -> list[Path]:
    """The files that `depends_on` lists, by name or by folder."""
    files = []
    for name in settings.texts("depends_on", []):
        path = settings.folder / name.replace("\\", "/")
        if is_file(path):
            files.append(path)
        elif os.path.isdir(path) and path.resolve() not in _holding(settings.folder):  # noqa: PTH112
            inside = (file for file in path.rglob("*") if "__pycache__" not in file.parts)
            files += sorted(filter(is_file, inside))
        else:
            mend = "Name a file or a sub-folder, relative to the case file."
            raise settings.error("depends_on", f"cannot use {quoted(name)}. {mend}")
    return files


def _holding(folder: Path) -> list[Path]:
    return [folder.resolve(), *folder.resolve().parents]


def file_digest(path: Path) -> str:
    """A hash of the content; empty for a file that is missing or cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def pick(values: Mapping[str, object], name: str, source: str) -> object:
    """One output, or a ValueError that says what `source` holds instead."""
    if name not in values:
        held = ", ".join(quoted(key) for key in list(values)[:10]) or "nothing"
        near = suggest(name, map(str, values)).startswith("Did you mean")
        mend = " Check the spelling." if near else ""
        raise ValueError(f"output '{name}' is missing: {source} holds {held}.{mend}")
    return values[name]


def as_number(value: object, name: str) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = np.nan if np.ma.is_masked(value) else value.item()
    if not isinstance(value, Real):
        raise ValueError(f"output '{name}' must be a real number, got {quoted(value)}")
    return float(value)


def outcome_of(answers: Sequence[Answer], outputs: Sequence[str]) -> Outcome:
    errors = {row: answer for row, answer in enumerate(answers) if isinstance(answer, str)}
    blank = [np.nan] * len(outputs)
    rows = [blank if isinstance(answer, str) else answer for answer in answers]
    table = np.array(rows, float).reshape(len(rows), len(outputs))
    return Outcome(dict(zip(outputs, table.T, strict=True)), errors)
