"""Any program as the model: it runs in a folder of its own for each point, never by a shell."""

import contextlib
import copy
import functools
import hashlib
import json
import math
import os
import shutil
import signal
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from uq.arrays import Array, Mask
from uq.errors import RunError, quoted, suggest
from uq.providers import _fields, _process, _results
from uq.providers import _user_code as user
from uq.providers._command_line import CommandLine
from uq.providers._outputs import Answer, read_layout
from uq.providers._templates import Template, check_placeholders, fill, read_templates
from uq.providers.protocol import Input, Outcome, Settings

_FULL_DISK = 2**20
_CLOCK_SLACK = 2.0
"""Seconds by which a file that a call writes may seem older than the call."""
_LONG_AGO = 1e9
"""The date of a result file that is copied in, so that any write to it shows."""


class Command(user.UserCode):
    """Writes `inputs.json` and the templates, runs the program, and reads what it wrote."""

    def __init__(self, settings: Settings) -> None:
        self.timeout = settings.positive("timeout", None)
        self._templates = read_templates(settings)
        self._line = CommandLine(settings, self._templates)
        patterns = _results.read_patterns(settings)
        self.layout = read_layout(settings, list(patterns))
        self.outputs = self.layout.columns
        self._patterns = {name.partition("[")[0]: pattern for name, pattern in patterns.items()}
        for name in self._patterns.keys() - self.layout.lengths.keys():
            hint = suggest(name, self.layout.lengths)
            raise settings.error("patterns", f"{quoted(name)} is not in outputs. {hint}")
        errors = [r"\*ERROR"] * self._line.runs_calculix  # after which it may exit with status 0
        self._fail_patterns = _results.read_fail_patterns(settings, errors)
        self._copied_results = self._templates.keys() & {p.file for p in self._patterns.values()}
        declared, declared_folders = user.declared_files(settings)
        self.inputs = [Input(name) for name in self._input_names(settings, self._line.given)]
        code, named = self._line.named_files()
        self._code = list(dict.fromkeys([*code, *declared]))
        self.certain_files = [*self._code, *declared_folders]
        self.mentions(settings, named)
        self._folder: Path | None = None
        self._scratch: Path | None = None

    def working_in(self, folder: Path | None) -> "Command":
        """A copy whose calls run under `folder`."""
        placed = copy.copy(self)
        if folder:
            placed._folder = folder.absolute()
            placed._scratch = placed._folder / f"running-{uuid.uuid4().hex[:8]}"
            _process.remove_if_killed(placed._scratch)
        return placed

    def remove_scratch(self) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def check(self, means: Mapping[str, float]) -> Sequence[str]:
        return self._line.warnings

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        names = [item.name for item in self.inputs]
        rows = zip(*(inputs[name].astype(float).tolist() for name in names), strict=True)
        answers = [self._call(dict(zip(names, row, strict=True))) for row in rows]
        return self.layout.outcome(answers)

    def identity(self, digest: Callable[[Path], str]) -> bytes:
        templates = {name: template.text for name, template in self._templates.items()}
        return json.dumps([templates, [digest(path) for path in self._code]]).encode()

    def rounding_doubts(self, inputs: Mapping[str, Array]) -> Iterator[tuple[str, str]]:
        """Each placeholder that would not hand on these values faithfully, with a warning."""
        longest = _fields.FREE_WIDTH if self._line.runs_calculix else math.inf
        for (name, spec), place in self._placeholders.items():
            if spec and (doubt := _fields.doubt(inputs[name], spec, longest=longest)):
                yield place, f"{place} {doubt}"

    def misread_by_first_release(self, inputs: Mapping[str, Array], outputs: Array) -> Mask:
        """The calls of a store of format 1 that may be wrong through no fault of the model's.

        Its numbers were written whole, so a solver may have cut off an exponent, and a result
        that had been copied in was accepted.
        """
        wrong = np.zeros(len(outputs), bool)
        for (name, spec), place in self._placeholders.items():
            if not spec and not place.startswith("command:"):
                texts = map(repr, inputs[name].tolist())
                wrong |= np.array(
                    ["e" in text and len(text) > _fields.FREE_WIDTH for text in texts]
                )
        for name, pattern in self._patterns.items():
            if pattern.file in self._copied_results and name in self.layout.places:
                with contextlib.suppress(ValueError):
                    stale = _results.search(name, None, pattern, self._templates[pattern.file].text)
                    wrong |= outputs[:, self.layout.places[name]] == stale
        return wrong

    @functools.cached_property
    def _placeholders(self) -> dict[tuple[str, str], str]:
        """A place where each input is written in each format."""
        texts = [Template("command", argument, "utf-8") for argument in self._line.given]
        return {
            (found[1], found[2] or ""): f"{text.source}: {found[0]}"
            for text in [*texts, *self._templates.values()]
            for found in text.placeholders()
            if found[1] != "case_dir"
        }

    def _input_names(self, settings: Settings, arguments: Sequence[str]) -> list[str]:
        texts = [("templates", template) for template in self._templates.values()]
        texts += [("command", Template("", argument, "utf-8")) for argument in arguments]
        used = [found[1] for _, text in texts for found in text.placeholders()]
        bound = user.supplied(settings, used)
        names = user.input_names(settings, dict.fromkeys([*settings.names, *bound]))
        if not names or "case_dir" in names:
            raise settings.error("inputs", "must name at least one input, and not case_dir.")
        for key, text in texts:
            check_placeholders(text, names, settings, key)
        return names

    def _call(self, values: Mapping[str, float]) -> Answer:
        root = self._scratch or Path(tempfile.gettempdir())
        try:
            root.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="uq-", dir=root))
            try:
                answer = self._solve(values, folder)
                return self._keep(folder, values, answer)
            finally:
                shutil.rmtree(folder, ignore_errors=True)
        except OSError as error:
            mend = "Free some space or name another folder, then run the command again."
            raise RunError(f"{root}: cannot run the model there ({error}). {mend}") from None

    def _solve(self, values: Mapping[str, float], folder: Path) -> Answer:
        started = folder.stat().st_mtime  # by the file system's clock, which may not be ours
        try:
            self._run(values, folder, self._templates)
            if self._copied_back(values, folder):
                # Either the result is truly the same or a script has copied it about.
                shutil.rmtree(folder)
                folder.mkdir()
                self._run(values, folder, self._templates.keys() - self._copied_results)
        except ValueError as error:
            return str(error)
        try:
            read = functools.partial(self._written, values, folder, started)
            found = _results.read_results(read, self.layout.lengths, self._patterns)
            numbers = self.layout.row(found)
        except (ValueError, OverflowError) as error:
            return str(error).removesuffix(".") + _last_words(folder)
        for column in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
            return f"output '{list(self.outputs)[column]}' is {numbers[column]}"
        return numbers

    def _run(self, values: Mapping[str, float], folder: Path, templates: Iterable[str]) -> None:
        """Raises ValueError with the cause if the program fails."""
        filling = self._filling(values)
        (folder / "inputs.json").write_text(json.dumps(values), encoding="utf-8")
        for name in templates:
            self._templates[name].write(folder / name, filling)
            if name in self._copied_results:
                os.utime(folder / name, (_LONG_AGO, _LONG_AGO))
        program, *arguments = (fill(argument, filling) for argument in self._line.arguments)
        try:
            status = _process.run([str(folder / program), *arguments], folder, self.timeout)
        except OSError as error:
            mend = "Check that it runs by hand on this machine."
            raise RunError(f"{program}: cannot be started ({error.strerror}). {mend}") from None
        if status is None:
            raise ValueError(f"timed out after {self.timeout:g} s")
        if status:
            raise ValueError(_describe(status) + _last_words(folder))
        _results.refuse_reported_failure(folder, self._fail_patterns)

    def _filling(self, values: Mapping[str, float]) -> dict[str, float | str]:
        return {**values, "case_dir": str(self._line.case_dir)}

    def _copied_back(self, values: Mapping[str, float], folder: Path) -> bool:
        """Whether a result that came with the templates is new by its date, yet the same."""
        return any(
            user.is_file(path := folder / name)
            and path.stat().st_mtime > _LONG_AGO + _CLOCK_SLACK
            and path.read_bytes() == self._templates[name].filled(self._filling(values))
            for name in self._copied_results
        )

    def _written(self, values: Mapping[str, float], folder: Path, started: float, name: str) -> str:
        """What this call wrote to the file."""
        if not user.is_file(path := folder / name):
            raise ValueError(f"the command wrote no {name} in the folder where it ran")
        if path.stat().st_mtime < started - _CLOCK_SLACK:
            raise ValueError(f"{name} is older than the call, so the command did not write it")
        if name in self._copied_results:
            copied, held = self._templates[name].filled(self._filling(values)), path.read_bytes()
            if held.startswith(copied) and held != copied:  # the command has appended to it
                return held[len(copied) :].decode("latin-1").replace("\r\n", "\n")
        return _results.text_of(path)

    def _keep(self, folder: Path, values: Mapping[str, float], answer: Answer) -> Answer:
        """A failed call's folder stays, under a name that follows from the call alone."""
        call = json.dumps([values, list(self.outputs)]).encode()
        name = f"failed/{hashlib.sha256(call).hexdigest()[:12]}"
        kept = (self._folder or Path()) / name
        if self._folder:
            shutil.rmtree(kept, ignore_errors=True)  # left by an earlier attempt
        # On a full disk a result may be cut short, even within a number.
        if shutil.disk_usage(folder).free < (_FULL_DISK if isinstance(answer, str) else 1):
            raise OSError("the disk is full")
        if not isinstance(answer, str):
            return answer
        if self._folder is None:
            kept = folder.with_name(f"{folder.name}-failed")
        kept.parent.mkdir(exist_ok=True)
        with contextlib.suppress(OSError):  # another process has just kept the same call
            folder.rename(kept)
        return f"{answer} [files in {name if self._folder else kept}]"


def build(settings: Settings) -> Command:
    return Command(settings)


def _describe(status: int) -> str:
    if status < 0:
        return f"ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exit status {status}"


def _last_words(folder: Path) -> str:
    """The line most likely to say what went wrong."""
    for name in ("stderr.txt", "stdout.txt"):
        if user.is_file(folder / name):
            with (folder / name).open("rb") as file:
                file.seek(max((folder / name).stat().st_size - 4096, 0))
                lines = [" ".join(line.decode(errors="replace").split()) for line in file]
            lines = [line.replace(str(folder), ".") for line in lines if line]
            if lines:
                errors = [line for line in lines if "error" in line.lower()]
                return f"; it printed: {(errors or lines)[-1][:200]}"
    return ""
