"""Running a user's Python file as a script would run, without letting it leak into ours."""

import ast
import contextlib
import ctypes
import functools
import importlib.abc
import os
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

from uq.errors import InputError
from uq.files.text import read_text
from uq.providers._user_code import is_file

SOURCE_LIMIT = 2**24

# Standard output, sys.path and sys.modules belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Script:
    """A file and the modules beside it that it imports, as they were when the case was read."""

    path: Path
    sources: tuple[tuple[str, str], ...]
    """Each file's relative path and text, the script's own first."""
    siblings: frozenset[str]
    """The top-level names of those modules."""
    strings: frozenset[str]
    """Every string literal in them, since some name data files."""


def read_script(path: Path) -> Script:
    """Follow the file's imports within its own folder. Runs nothing."""
    path = path.absolute()
    sources = {path.name: read_text(path, limit=SOURCE_LIMIT)}
    strings: set[str] = set()
    waiting = [path]
    while waiting:
        file = waiting.pop()
        for node in _nodes(sources[file.relative_to(path.parent).as_posix()]):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                strings.add(node.value)
            for module in _imported_files(node, file, path.parent):
                name = module.relative_to(path.parent).as_posix()
                if name not in sources:
                    with contextlib.suppress(InputError):
                        sources[name] = read_text(module, limit=SOURCE_LIMIT)
                        waiting.append(module)
    siblings = {name.split("/")[0].removesuffix(".py") for name in list(sources)[1:]}
    return Script(path, tuple(sources.items()), frozenset(siblings), frozenset(strings))


def _nodes(text: str) -> Iterator[ast.AST]:
    try:
        return ast.walk(ast.parse(text))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return iter(())  # running the file reports it, with the line


def _imported_files(node: ast.AST, file: Path, root: Path) -> Iterator[Path]:
    if isinstance(node, ast.Import):
        start, names = root, [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom) and node.level <= len(file.relative_to(root).parts):
        start = file.parents[node.level - 1] if node.level else root
        names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
    else:
        return
    for name in names:
        folder = start
        for part in name.split("."):
            yield from filter(is_file, (folder / f"{part}.py", folder / part / "__init__.py"))
            folder /= part


class _Siblings(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports a script's modules from the text that was read, so that a later edit, stale
    bytecode or a worker without the files cannot change what is computed."""

    def __init__(self, script: Script) -> None:
        self._sources = {script.path.parent / name: text for name, text in script.sources[1:]}
        self._script = script

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        stem = self._script.path.parent.joinpath(*name.split("."))
        for file in (stem / "__init__.py", stem.with_suffix(".py")):
            if file in self._sources and name not in sys.builtin_module_names:
                inside = [str(stem)] if file.parent == stem else None
                return spec_from_file_location(
                    name, file, loader=self, submodule_search_locations=inside
                )
        return None

    def exec_module(self, module: ModuleType) -> None:
        file = Path(module.__file__ or "")
        exec(compile(self._sources[file], file, "exec", dont_inherit=True), module.__dict__)


@functools.lru_cache(maxsize=64)
def _own_modules(script: Script, token: str) -> dict[str, ModuleType]:
    """What has been imported for one reading of a script, kept apart from every other's."""
    return {}


@contextlib.contextmanager
def running(script: Script, token: str) -> Iterator[ModuleType]:
    """The script's module, with its folder's modules importable until the block ends.

    Two cases may each have a `helper.py`, and neither must get the other's.
    """
    name = f"{script.path.stem}_model"

    def take_out() -> dict[str, ModuleType]:
        keys = [name] if name in sys.modules else []
        if script.siblings:
            keys += [key for key in list(sys.modules) if key.split(".")[0] in script.siblings]
        return {key: sys.modules.pop(key) for key in keys}

    with quiet():
        own, hidden = _own_modules(script, token), take_out()
        sys.modules.update(own)
        sys.path.insert(0, str(script.path.parent))
        sys.meta_path.insert(0, finder := _Siblings(script))
        try:
            yield own.get(name) or _execute(script, name)
        finally:
            sys.meta_path.remove(finder)
            with contextlib.suppress(ValueError):
                sys.path.remove(str(script.path.parent))
            own.update(take_out())
            sys.modules.update(hidden)


def _execute(script: Script, name: str) -> ModuleType:
    sys.path_importer_cache.pop(str(script.path.parent), None)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(script.path)
    try:
        code = compile(script.sources[0][1], script.path, "exec", dont_inherit=True)
        exec(code, module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Send whatever is printed to standard error, from Python, C or a child process."""
    with _ONE_AT_A_TIME:
        _flush()
        kept = os.dup(1)
        os.dup2(2, 1)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield
        finally:
            _flush()
            os.dup2(kept, 1)
            os.close(kept)


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None and not getattr(stream, "closed", False):
            stream.flush()
    _c_library().fflush(None)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
