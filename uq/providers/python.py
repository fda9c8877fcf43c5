"""A Python function as the model: `function = "file.py:name"`, or a callable."""

import contextlib
import inspect
import math
import sys
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.errors import InputError, RunError, quoted, suggest
from uq.providers import _user_code as user
from uq.providers._arguments import array_inputs, beside_array, match_inputs, parameters_of
from uq.providers._outputs import Answer, Columns, pick, read_layout
from uq.providers._reductions import mixing_warnings
from uq.providers._script import quiet, running
from uq.providers._sources import Script, files_behind, mentioned_files, read_script
from uq.providers.protocol import Input, Outcome, Settings

Function = Callable[..., Any]

_RUN_OF_FAILURES = 8


class PythonFunction(user.UserCode):
    """Called with its inputs as keywords: floats, or arrays when it is `vectorized`.

    A function of one array gets the variables in that instead, along its last axis.
    """

    def __init__(self, settings: Settings) -> None:
        given = settings.get("function")
        self.vectorized = settings.flag("vectorized", False)
        self.layout = read_layout(settings)
        self.outputs = self.layout.columns
        self._declared, declared_folders = user.declared_files(settings)
        self.certain_files = [*self._declared, *declared_folders]
        self.token = self.reading = uuid.uuid4().hex
        """The token names this model. The script's top level runs once for each reading."""
        self._callable: Function | None = given if callable(given) else None
        self.script: Script | None
        self.script, self._name = (None, "") if callable(given) else _locate(settings)
        named: dict[str, Path] = {}
        if self.script:
            folders = (self.script.path.parent, settings.folder, Path())
            named = mentioned_files(self.script.strings, *folders)
            named |= files_behind(named.values(), settings.folder)
        self.mentions(settings, named)
        try:
            with self._function() as function:
                parameters = parameters_of(function)
        except RunError as error:
            raise settings.error("function", str(error)) from None
        self._packed = array_inputs(settings, parameters)
        self._warnings: list[str] = []
        if self._packed:
            names = beside_array(settings, parameters or (), self._packed)
        else:
            names, self._warnings = match_inputs(settings, parameters)
        if "timeout" not in names:  # or else the key binds that argument
            self.timeout = settings.positive("timeout", None)
        if self.script and self.vectorized:
            self._warnings += mixing_warnings(self.script.sources[0][1], self._name)
        self.inputs = [Input(name) for name in names]

    def check(self, means: Mapping[str, float]) -> Sequence[str]:
        return self._warnings

    @property
    def libraries(self) -> frozenset[str]:
        """The top-level modules that it imports, and that do not travel with it."""
        if self.script:
            return self.script.imported - self.script.siblings - {self.script.path.stem}
        module = (getattr(self._callable, "__module__", None) or "__main__").partition(".")[0]
        by_name = "<" not in getattr(self._callable, "__qualname__", "")
        return frozenset([module] if by_name and module != "__main__" else [])

    def load(self) -> None:
        with self._function():
            return

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        return self.evaluate_until_slow(inputs, math.inf)[0]

    def evaluate_until_slow(
        self,
        inputs: Mapping[str, Array],
        seconds: float,
        passed_on: Callable[[list[Answer]], bool] = lambda answers: False,
    ) -> tuple[Outcome, bool]:
        """The outcome up to the first call that takes over `seconds`, and whether one did.

        Answers up to such a call that are `passed_on` are left out, and the calls go on.
        """
        columns = {item.name: np.asarray(inputs[item.name], float) for item in self.inputs}
        answers, slow = [], False
        with self._function() as function:
            if self.vectorized:
                start = time.perf_counter()
                table, errors = self._call_on_arrays(function, columns, whole=seconds == math.inf)
                outcome = Outcome(Columns(self.layout, table), errors)
                return outcome, time.perf_counter() - start > seconds
            for row in zip(*(column.tolist() for column in columns.values()), strict=True):
                start = time.perf_counter()
                answers.append(self._call(function, dict(zip(columns, row, strict=True))))
                if slow := time.perf_counter() - start > seconds:
                    if not passed_on(answers):
                        break
                    answers = []
        return self.layout.outcome(answers), slow

    def identity(self, digest: Callable[[Path], str]) -> bytes:
        code = self.script.sources if self.script else _callable_code(self._callable)
        order = [self._packed] if self._packed else []
        return repr((code, [digest(path) for path in self._declared], *order)).encode()

    @contextlib.contextmanager
    def _function(self) -> Iterator[Function]:
        with contextlib.ExitStack() as stack:
            if self.script is None:
                stack.enter_context(quiet())
                function = self._callable
            else:
                function = _load(stack, self.script, self._name, self.reading)
            assert function is not None
            yield function

    def _apply(self, function: Function, arguments: Mapping[str, Any]) -> object:
        if not self._packed:
            return function(**arguments)
        x = np.stack([arguments[name] for name in self._packed], axis=-1)
        return function(x, **{k: v for k, v in arguments.items() if k not in self._packed})

    def _cause(self, error: BaseException) -> str:
        if not (self._packed and isinstance(error, IndexError | ValueError)):
            return _cause(error)
        count = len(self._packed)
        shape = f"(points, {count})" if self.vectorized else f"({count},) unless it is vectorized"
        return f"{_cause(error)}. Its array has shape {shape}"

    def _call(self, function: Function, arguments: Mapping[str, float]) -> Answer:
        try:
            returned = self._apply(function, arguments)
        except (Exception, SystemExit) as error:
            return self._cause(error)
        if isinstance(returned, float) and len(self.outputs) == 1:
            return (returned,)
        try:
            return self.layout.row(self._named(returned))
        except (ValueError, OverflowError) as error:
            return str(error)

    def _call_on_arrays(
        self, function: Function, columns: Mapping[str, Array], *, whole: bool
    ) -> tuple[Array, dict[int, str]]:
        """A failure is narrowed down by halving, so that it costs only the points at fault.

        Unless the `whole` outcome is wanted, a run of failures ends it: the model may be broken.
        """
        n = len(next(iter(columns.values())))
        # With as many points as an array has elements, a transposed result would pass unseen.
        if n <= 1 or n not in (*self.layout.lengths.values(), len(self._packed)):
            answer = self._call_once(function, columns, n)
            if not isinstance(answer, str):
                return answer, {}
            if n <= 1:
                return np.full((n, len(self.outputs)), np.nan), dict.fromkeys(range(n), answer)
        half = n // 2
        first, errors = self._call_on_arrays(
            function, {k: v[:half] for k, v in columns.items()}, whole=whole
        )
        if len(first) < half or (not whole and len(errors) == half >= _RUN_OF_FAILURES):
            return first, errors
        second, more = self._call_on_arrays(
            function, {k: v[half:] for k, v in columns.items()}, whole=True
        )
        return np.vstack([first, second]), errors | {row + half: more[row] for row in more}

    def _call_once(self, function: Function, columns: Mapping[str, Array], n: int) -> Array | str:
        try:
            returned = self._apply(function, {name: x.copy() for name, x in columns.items()})
        except (Exception, SystemExit) as error:
            return self._cause(error)
        try:
            return self.layout.table(self._named(returned), n)
        except ValueError as error:
            return str(error)

    def _named(self, returned: object) -> dict[str, object]:
        names = self.layout.lengths
        if isinstance(returned, Mapping):
            return {name: pick(returned, name, "the returned dict") for name in names}
        if returned is None:
            raise ValueError("the function returned None. End it with a return statement.")
        if len(names) > 1:
            keys = ", ".join(names)
            raise ValueError(f"the function must return a dict with {keys}, got {quoted(returned)}")
        return dict.fromkeys(names, returned)


def build(settings: Settings) -> PythonFunction:
    return PythonFunction(settings)


def _locate(settings: Settings) -> tuple[Script, str]:
    text = settings.text("function")
    file, _, name = (part.strip() for part in text.replace("\\", "/").rpartition(":"))
    if not file.lower().endswith(".py") or not name.isidentifier():
        message = f'must be a file and a name, as in "model.py:stress", got {quoted(text)}.'
        raise settings.error("function", message)
    try:
        return read_script(settings.folder / file), name
    except InputError as error:
        raise settings.error("function", str(error)) from None


def _load(stack: contextlib.ExitStack, script: Script, name: str, reading: str) -> Function:
    try:
        names = vars(stack.enter_context(running(script, reading)))
    except (Exception, SystemExit) as error:
        raise RunError(f"{script.path.name} does not load: {_cause(error)}. Mend it.") from None
    if not callable(names.get(name)):
        hint = suggest(name, [key for key, value in names.items() if callable(value)])
        raise RunError(f"{script.path.name} has no function '{name}'. {hint}")
    return names[name]


def _cause(error: BaseException) -> str:
    """The exception on one line, with the deepest place that is not in a library."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if Path(frame.f_code.co_filename).parent != Path(__file__).parent
    ]
    libraries = ("<", sys.prefix + "/lib", sys.base_prefix + "/lib")
    own = [f for f in frames if "site-packages" not in f[0] and not f[0].startswith(libraries)]
    place = f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own else ""
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}{': ' if text else ''}{text}{place}"


def _callable_code(function: Function | None) -> object:
    """What a callable computes, as far as Python can tell: its pickle and its source files."""
    import cloudpickle

    module = inspect.getmodule(function)
    try:
        # By value, so that the globals which it reads are part of it.
        known = module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            if module is not None and not known:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled = cloudpickle.dumps(function)
        file = getattr(module, "__file__", None) or ""
        return pickled, read_script(Path(file)).sources[1:] if file.endswith(".py") else ()
    except Exception:
        return uuid.uuid4().hex  # nothing is known, so nothing may be reused
