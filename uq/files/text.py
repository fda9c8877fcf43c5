"""Text and TOML files, however an editor or a spreadsheet saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from uq.errors import InputError
from uq.files.trail import mark

TOML_LIMIT = 2**20

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The file's content, refused when it is longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file.") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 2**20:g} MB for such a file.")
    mark(path, data)
    return data


def read_text(path: Path, *, limit: int) -> str:
    """The file's text with `\\n` line ends, from UTF-8, UTF-16, Windows-1252 or CP949."""
    data = read_bytes(path, limit=limit)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file in a known encoding. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """The file's TOML document."""
    text = read_text(path, limit=TOML_LIMIT)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply. Flatten its lists and tables.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_toml_mend(text, error)}") from None


def _toml_mend(text: str, error: ValueError) -> str:
    if "overwrite" in str(error) or "twice" in str(error) or "Duplicate" in str(error):
        return "A key or table may be given only once."
    if any(mark in text for mark in "“”‘’"):
        return 'Replace any curly quotes with straight ones (").'
    if "\u00a0" in text:
        return "Replace any no-break spaces with plain ones."
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text[-200:]
    if re.search(r"=[ \t]*[-+]?(\.\d|\d+\.(?!\d))", line):
        return "A decimal point needs a digit on each side, as in 0.2 or 2.0."
    return 'Text and numbers with units need quotes, as in "300 mm"; decimals take a point.'


def _encoding(data: bytes) -> str:
    for start, name in _MARKS:
        if data.startswith(start):
            return name
    if 50 * data.count(0) > len(data):
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp949" if _is_korean(data) else "cp1252"
    return "utf-8"


def _is_korean(data: bytes) -> bool:
    """Western accents rarely come in pairs that spell common Hangul syllables."""
    try:
        wide = [char for char in data.decode("cp949") if not char.isascii()]
    except UnicodeDecodeError:
        return False
    common = sum("가" <= char <= "힣" and min(char.encode("cp949")) >= 0xA1 for char in wide)
    return common >= 2 and 2 * common >= len(wide)
