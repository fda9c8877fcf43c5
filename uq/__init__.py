"""Failure probabilities from few model runs, with an error bar.

Names are imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uq.errors import InputError, RunError

if TYPE_CHECKING:
    from uq.api import define, run
    from uq.case.case import Case
    from uq.case.reader import load
    from uq.result import Estimate, Output, Result

__all__ = [
    "Case",
    "Estimate",
    "InputError",
    "Output",
    "Result",
    "RunError",
    "define",
    "load",
    "run",
]

_HOMES = {"define": "api", "run": "api", "Case": "case.case", "load": "case.reader"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'uq' has no attribute {name!r}")
    return getattr(import_module(f"uq.{_HOMES.get(name, 'result')}"), name)


def __dir__() -> list[str]:
    return __all__
