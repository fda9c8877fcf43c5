"""Reading `[requirements]` and `[report]`: what a result must meet, and who signs for it."""

from collections.abc import Mapping, Sequence

from uq.case.case import SYSTEM, TitleBlock
from uq.errors import quoted, suggest
from uq.files.fields import Fields
from uq.result import Requirement

_LONGEST_FIELD = 200
_LARGEST_BETA = 37.0


def read_requirements(top: Fields, limit_states: Sequence[str]) -> Mapping[str, Requirement]:
    table, found = top.table("requirements"), {}
    names = [*limit_states, *[SYSTEM] * ("system" in top)]
    for name in table.values:
        if name not in names:
            hint = "Add [system], or name a limit state." if name == SYSTEM else ""
            if name in ("pf", "beta") and names:
                hint = f"Name the one that it is for, as in {names[0]} = {{ {name} = ... }}."
            raise table.error(name, f"is no limit state. {hint or suggest(name, names)}")
        if not isinstance(given := table.get(name), Mapping):
            example = "{ pf = 1e-4 } or { beta = 3.8 }"
            raise table.error(name, f"must be a table such as {example}, got {quoted(given)}.")
        found[name] = _requirement(table.table(name))
    return found


def _requirement(entry: Fields) -> Requirement:
    entry.finish(also=["pf", "beta"])
    if len(entry.values) != 1:
        raise entry.error("", "needs either pf or beta, as in { pf = 1e-4 }. Give just one.")
    if "beta" in entry:
        if not 0 <= (beta := entry.number("beta")) <= _LARGEST_BETA:
            message = f"must be a reliability index from 0 to {_LARGEST_BETA:g}, got {beta:g}."
            raise entry.error("beta", f"{message} It is positive, as in 3.8.")
        return Requirement("beta", beta)
    if not 0 < (pf := entry.number("pf")) < 1:
        message = f"must lie between 0 and 1, got {pf:g}. For one in 10,000 write 1e-4."
        raise entry.error("pf", message)
    return Requirement("pf", pf)


def read_title_block(table: Fields) -> TitleBlock:
    fields = {}
    for key in ("author", "document", "revision"):
        value = table.get(key, "")
        if isinstance(value, float):
            raise table.error(key, 'needs quotes, as in "1.10", or a last zero would be lost.')
        fields[key] = str(value) if type(value) is int else table.text(key, "")
        if len(fields[key]) > _LONGEST_FIELD:
            raise table.error(key, f"is over the limit of {_LONGEST_FIELD} characters. Shorten it.")
    table.finish()
    return TitleBlock(**fields)


def read_assumptions(top: Fields) -> Sequence[str]:
    given = top.get("assumptions", ())
    return [given] if isinstance(given, str) else top.texts("assumptions", ())
