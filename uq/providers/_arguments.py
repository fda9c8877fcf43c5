"""Which of a case's names a Python function takes: by keyword, or as one array."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from uq.errors import nearest, suggest
from uq.providers import _user_code as user
from uq.providers.protocol import Settings

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_BY_PLACE = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def parameters_of(function: Callable[..., Any]) -> Sequence[inspect.Parameter] | None:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled functions often have no signature
        return None


def match_inputs(
    settings: Settings, parameters: Sequence[inspect.Parameter] | None
) -> tuple[list[str], list[str]]:
    """The inputs to pass, by default all that the function accepts, and any warnings."""
    accepted = [p.name for p in parameters or () if p.kind in _BY_NAME]
    accepts_all = parameters is None or any(p.kind is p.VAR_KEYWORD for p in parameters)
    offered = user.supplied(settings, accepted)
    offered = list(dict.fromkeys([*settings.names, *offered]))
    names = user.input_names(settings, (n for n in offered if accepts_all or n in accepted))
    for name in names:
        if not accepts_all and name not in accepted:
            hint = suggest(name, accepted)
            raise settings.error("inputs", f"the function takes no keyword '{name}'. {hint}")
    warnings = []
    unused = [name for name in offered if name not in names]
    for p in parameters or ():
        if p.name in names or p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
            continue
        hint = suggest(p.name, unused)
        if p.default is p.empty:
            mend = "List it in inputs." if p.name in offered else "Make it a variable or constant."
            mend += f" {hint}" if p.name not in offered and hint.startswith("Did") else ""
            raise settings.error("function", f"nothing gives its argument '{p.name}'. {mend}")
        if "inputs" not in settings and hint.startswith("Did"):
            warnings.append(f"The function's argument '{p.name}' keeps its default. {hint}")
    if not names:
        mend = "Name its arguments after the case's variables."
        raise settings.error("function", f"takes no input from the case. {mend}")
    return names, warnings


def array_inputs(settings: Settings, parameters: Sequence[inspect.Parameter] | None) -> list[str]:
    """The elements of its array, if it is a function of one, as scipy's and SALib's are.

    It is one when the case gives its first argument no value, and no other is a variable. A first
    argument that is nearly a name of the case is more likely a misspelling.
    """
    if not parameters:
        return []
    first, *others = parameters
    if first.kind not in _BY_PLACE or first.default is not first.empty:
        return []
    if user.supplied(settings, [first.name]) or any(p.name in settings.variables for p in others):
        return []
    if first.name.lower() != "x" and nearest(first.name, settings.units):
        return []
    return user.input_names(settings, settings.variables)


def beside_array(
    settings: Settings, parameters: Sequence[inspect.Parameter], packed: Sequence[str]
) -> list[str]:
    """Every input of a function of one array. Its further arguments may be constants."""
    others = [p for p in parameters[1:] if p.kind in _BY_NAME]
    given = user.supplied(settings, (p.name for p in others))
    for p in others:
        if p.default is p.empty and (p.name not in given or p.name in packed):
            raise settings.error(
                "function",
                f"nothing gives its arguments '{parameters[0].name}' and '{p.name}'. Name them "
                "after the case's variables, or take all the variables as one array.",
            )
    return list(dict.fromkeys([*packed, *given]))
