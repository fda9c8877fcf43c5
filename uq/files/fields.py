"""Typed access to one TOML table, with errors that name the file, the key and the mend."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from uq.errors import InputError, nearest, quoted, suggest
from uq.files.trail import mark

_REQUIRED: Any = object()


class Fields:
    """A table being read. Getters remember their keys, so `finish` can refuse the rest.

    A getter without a default requires its key.
    """

    def __init__(self, values: object, file: str, place: str = "", folder: Path = Path()) -> None:
        self.file, self.place, self.folder = file, place, folder
        if not isinstance(values, Mapping):
            raise self.error("", f"must be a table of keys and values, got {quoted(values)}.")
        self.values: Mapping[str, Any] = values
        self.known: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def where(self, key: str = "") -> str:
        """The start of a message, such as `motor.toml: variables.thickness`."""
        return ": ".join(filter(None, (self.file, self._dotted(key))))

    def error(self, key: str, message: str) -> InputError:
        """An error at `key`, or at the table itself when `key` is empty."""
        return InputError(f"{self.where(key)}: {message}")

    def get(self, key: str, default: Any = _REQUIRED) -> Any:
        """The value, whatever its type."""
        self.known.add(key)
        if key in self.values:
            return self.values[key]
        if default is not _REQUIRED:
            return default
        if other := nearest(key, self.values.keys() - self.known, cutoff=0.7):
            raise self.error("", f"'{key}' is missing. Is {quoted(other)} a misspelling of it?")
        raise self.error("", f"'{key}' is missing. Add it.")

    def text(self, key: str, default: Any = _REQUIRED) -> str:
        return self._typed(key, default, str, "text in quotes")

    def flag(self, key: str, default: Any = _REQUIRED) -> bool:
        return self._typed(key, default, bool, "true or false")

    def array(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        value = self._typed(key, default, (list, tuple), "a list in square brackets")
        return list(value) if key in self else value

    def texts(self, key: str, default: Any = _REQUIRED) -> list[str]:
        value = self.array(key, default)
        if key in self and not all(isinstance(item, str) for item in value):
            raise self.error(key, f'must list texts, as in ["a", "b"], got {quoted(value)}.')
        return value

    def numbers(self, key: str) -> list[float]:
        value = self.get(key)
        items = value.tolist() if hasattr(value, "tolist") else self.array(key)
        return [Fields({key: item}, self.file, self.place).number(key) for item in items]

    def number(self, key: str, default: Any = _REQUIRED) -> float:
        """A finite number."""
        value = self._typed(key, default, Real, "a number without quotes")
        if key not in self:
            return value
        if not abs(value if isinstance(value, int) else float(value)) < 1e300:
            raise self.error(key, f"must be a finite number below 1e300, got {quoted(value)}.")
        return float(value)

    def positive(self, key: str, default: Any = _REQUIRED) -> float:
        value = self.number(key, default)
        if key in self and value <= 0:
            raise self.error(key, f"must be positive, got {value:g}.")
        return value

    def integer(self, key: str, default: Any = _REQUIRED, *, least: int = 0) -> int:
        """A whole number; 1e6 counts as one."""
        number = self.number(key, default)
        if key not in self:
            return default
        if number != math.floor(number) or number < least:
            raise self.error(key, f"must be a whole number, {least} or more, got {number:g}.")
        return int(self.values[key] if isinstance(self.values[key], Integral) else number)

    def choice(self, key: str, options: Iterable[str], default: Any = _REQUIRED) -> str:
        """One of `options`, in any letter case."""
        value, known = self.text(key, default), list(options)
        if key not in self:
            return value
        for option in known:
            if option.lower() == value.strip().lower():
                return option
        raise self.error(key, f"unknown value {quoted(value)}. {suggest(value, known)}")

    def path(self, key: str) -> Path:
        """A path, relative to the file's folder."""
        mark(path := self.folder / self.text(key).replace("\\", "/"))
        return path

    def table(self, key: str) -> "Fields":
        """The table under `key`; empty when it is absent."""
        return self.child(self.get(key, {}), key)

    def tables(self, key: str) -> list["Fields"]:
        """The `[[key]]` tables."""
        items = self._typed(key, [], (list, tuple), f"a list of tables, each headed [[{key}]]")
        return [self.child(item, f"{key}[{i}]") for i, item in enumerate(items, 1)]

    def child(self, values: object, key: str) -> "Fields":
        return Fields(values, self.file, self._dotted(key), self.folder)

    def finish(self, also: Iterable[str] = ()) -> None:
        """Refuse any key that no getter asked for and that is not in `also`."""
        known = self.known | set(also)
        for key in self.values:
            if key not in known:
                raise self.error(key, f"unknown key. {suggest(key, sorted(known))}")

    def _dotted(self, key: str) -> str:
        shown = key if key.isprintable() and len(key) <= 80 else quoted(key)
        return ".".join(filter(None, (self.place, shown)))

    def _typed(self, key: str, default: Any, kind: Any, wanted: str) -> Any:
        value = self.get(key, default)
        fits = isinstance(value, kind) and (kind is bool or not isinstance(value, bool))
        if key in self and not fits:
            raise self.error(key, f"must be {wanted}, got {quoted(value)}.")
        return value
