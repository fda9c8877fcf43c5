"""What every study's result offers, and what their functions share."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from uq.errors import InputError, quoted
from uq.files.output import make_folder, write_file
from uq.report.blocks import Notice, Page, Plot, Section, Table, Text
from uq.result import FORMAT, Record, Verdict, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uq.arrays import Array
    from uq.case.case import Case
    from uq.surrogate import Surrogate

Place = str | PathLike[str]
Progress = Callable[[int, int | None], None]

RESULT, REPORT = "result.json", "report.html"


@dataclass(frozen=True)
class View:
    """How a result is shown. It holds the case, so it is neither stored nor pickled."""

    summary: Callable[[], Page]
    page: Callable[[], Page]
    files: Callable[[Path], Sequence[str]] = lambda folder: ()
    """Writes the files that go beside the report, and gives the names that are worth a mention."""


class StudyResult:
    """What any study found. The keys of its command's JSON are its attributes.

    Within those, a JSON object is a dict whose keys are attributes too.

    Attributes
    ----------
    calls : dict of arrays
        Each input and output of the model's calls. `pandas.DataFrame` takes it as it is. It holds
        about the first two million numbers of a model, and the first 10,000 points of formulas.
    surrogates : dict of Surrogate
        By output. It is empty where none was fitted.
    warnings : list of str
    complete : bool
        False where the command would exit with status 3.
    verdict : "met", "not met", "undecided" or None
        The worst verdict on the case's requirements.

    Examples
    --------
    >>> result = uq.sensitivity(uq.define({"a": stats.norm(), "b": stats.norm()}, "9 - a - 2 * b"))
    >>> isinstance(result, uq.StudyResult), result.report("sensitivity.html").name
    (True, 'sensitivity.html')
    >>> result.plot().savefig("sensitivity.png")
    """

    calls: Mapping[str, "Array"] = {}
    surrogates: Mapping[str, "Surrogate"] = {}
    warnings: Sequence[str] = ()
    complete: bool = True
    _view: View | None = None
    _stored: str | None = None
    """The report, for a result that was read back."""

    def __init__(self, data: Mapping[str, Any], **attributes: Any) -> None:
        data = plain(data)
        vars(self).update({**records(data), **attributes, "_data": data})

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):
            raise AttributeError(f"a result is frozen, so {name} cannot be set.")
        vars(self)[name] = value

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {', '.join(self.to_dict())}>"

    def __str__(self) -> str:
        from uq.report.terminal import print_page

        print_page(self._summary().with_warnings(self.warnings), text := io.StringIO())
        return text.getvalue().rstrip()

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_view": None}
        return state | {"_brief": _without_plots(self._summary())} if self._view else state

    @property
    def verdict(self) -> Verdict | None:
        return None

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON object, with None in place of NaN and infinities."""
        return plain(vars(self)["_data"])

    def plot(self) -> "Figure":
        """Its main picture, as a matplotlib figure. `savefig` keeps it, and a notebook shows it."""
        from uq.report.figures import drawn, table_plot

        if self._view is None:
            raise InputError(
                f"a result that was stored or pickled keeps its pictures in {REPORT} only. Run "
                "the study again with the same out=, which reuses its calls."
            )
        blocks = self._view.page().blocks
        plots = [block for block in blocks if isinstance(block, Plot)]
        tables = (table_plot(block) for block in blocks if isinstance(block, Table))
        return drawn(plots[0] if plots else next(tables))

    def report(self, path: Place = REPORT) -> Path:
        """Write the report: one HTML file, which needs no other and prints to A4.

        Parameters
        ----------
        path : str or Path
            The file, or a folder for `report.html`.

        Returns
        -------
        Path
        """
        from uq.report.html import document

        file = Path(path) / REPORT if Path(path).is_dir() else Path(path)
        if self._view:
            write_file(file, document(self._view.page()))
        else:
            brief = self._summary().with_warnings(self.warnings)
            lost = Notice("This result no longer has its case, so this is only its summary.")
            brief = replace(brief, sections=[Section("", [lost]), *brief.sections])
            write_file(file, self._stored or document(brief))
        return file

    def save(self, folder: Place) -> list[Path]:
        """Write what `out` keeps: `result.json`, `report.html` and the study's own files.

        Parameters
        ----------
        folder : str or Path

        Returns
        -------
        list of Path
            The report, and then any files for other programs.
        """
        from uq.api.evidence import save_evidence

        make_folder(place := Path(folder))
        text = json.dumps({"format": FORMAT, **self.to_dict()}, indent=2, allow_nan=False) + "\n"
        names = self._files(place)
        write_file(place / RESULT, text)
        save_evidence(self, place, text)
        return [self.report(place / REPORT), *(place / name for name in names)]

    def _files(self, folder: Path) -> Sequence[str]:
        return self._view.files(folder) if self._view else ()

    def _summary(self) -> Page:
        if self._view:
            return self._view.summary()
        data = self.to_dict()
        rows = [[k, str(v)] for k, v in data.items() if not isinstance(v, dict | list)]
        table = Table(["key", "value"], rows)
        return vars(self).get("_brief") or Page(type(self).__name__, [Section("", [table])])

    def _repr_html_(self) -> str:
        from uq.report.html import fragment

        if self._stored and not hasattr(self, "limit_states"):
            frame = 'sandbox style="width: 100%; height: 40em; border: 0"'
            return f'<iframe {frame} srcdoc="{escape(self._stored)}"></iframe>'
        return fragment(self._summary().with_warnings(self.warnings))

    def _shown(self, view: View, out: Place | None = None) -> Self:
        """Give it its view, and keep it in `out`."""
        vars(self)["_view"] = view
        if out is not None:
            self.save(out)
        return self


def records(value: Any) -> Any:
    if isinstance(value, dict):
        return Record({key: records(item) for key, item in value.items()})
    return [records(item) for item in value] if isinstance(value, list) else value


def _without_plots(page: Page) -> Page:
    kept = (
        replace(s, blocks=[b for b in s.blocks if not isinstance(b, Plot)]) for s in page.sections
    )
    return replace(page, sections=list(kept))


def checked(case: object, function: str) -> "Case":
    from uq.case.case import Case

    if not isinstance(case, Case):
        mend = "Make one with uq.load(path) or uq.define(...)."
        raise InputError(f"uq.{function} needs a case, got {quoted(case)}. {mend}")
    return case


def store_of(store: Place | None, out: Place | None) -> Path | None:
    """The folder for the model's calls. Both are tried for writing before any work is done."""
    folders = [Path(place) for place in (store, out) if place is not None]
    for folder in folders:
        make_folder(folder)
    return folders[0] if folders else None


def recorder(command: str, case: "Case", **flags: Any) -> Callable[[Page], Page]:
    """Gives a page of this study its title block and record. Call it before the study runs."""
    from uq.report.record import command_line, python_call, recorded
    from uq.runner.provenance import provenance_of

    given = [*flags.values(), *(x for v in flags.values() if isinstance(v, list) for x in v)]
    if case.path and not any(hasattr(value, "predict") for value in given):
        repeat = command_line(command, case.path.name, **flags)
    else:
        argument = f"uq.load({case.path.name!r})" if case.path else "case"
        repeat = python_call(command, argument, **flags)
    return partial(recorded, made=provenance_of(case), repeat=repeat, block=case.title_block)


def of_tables(
    kind: type[StudyResult],
    data: Mapping[str, Any],
    summary: Callable[[], Page],
    page: Callable[[], Page],
    warnings: Sequence[str],
    read: Sequence[str],
    *,
    complete: bool = True,
    record: Callable[[Page], Page] = lambda page: page,
    files: Callable[[Path], Sequence[str]] = lambda folder: (),
) -> Any:
    """A result whose JSON and pages also hold its warnings, and how its tables were `read`."""

    def accounted(page: Page) -> Page:
        first, *others = page.sections
        first = replace(first, blocks=[*first.blocks, *map(Text, read)])
        return replace(page, sections=[first, *others])

    result = kind({**data, "read": list(read), "warnings": list(warnings)}, complete=complete)
    whole = lambda: record(accounted(page()).with_warnings(warnings))  # noqa: E731
    return result._shown(View(lambda: accounted(summary()), whole, files))
