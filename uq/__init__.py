"""Failure probabilities from few model runs, with an error bar.

`load` or `define` a case, and give it to a study such as `run`. The examples in the docstrings
assume `import uq` and `from scipy import stats`. Names are imported when first used, so that the
command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uq.errors import InputError, RunError

if TYPE_CHECKING:
    from uq.api.batch import BatchResult, batch
    from uq.api.compare import CompareResult, compare
    from uq.api.define import define
    from uq.api.design import DesignResult, design
    from uq.api.fit import FitResult, fit
    from uq.api.fmeca import FmecaResult, fmeca
    from uq.api.read_result import read_result
    from uq.api.run import Result, run
    from uq.api.sample import SampleResult, sample
    from uq.api.sensitivity import SensitivityResult, sensitivity
    from uq.api.solve import SolveResult, solve
    from uq.api.study import StudyResult
    from uq.api.tree import TreeResult, tree
    from uq.case.case import Case
    from uq.case.reader import load
    from uq.result import Estimate, Output
    from uq.surrogate import Surrogate

__version__ = "0.2.0"

__all__ = [
    "BatchResult", "Case", "CompareResult", "DesignResult", "Estimate", "FitResult", "FmecaResult",
    "InputError", "Output", "Result", "RunError", "SampleResult", "SensitivityResult",
    "SolveResult", "StudyResult", "Surrogate", "TreeResult",
    "batch", "compare", "define", "design", "fit", "fmeca", "load", "read_result", "run", "sample",
    "sensitivity", "solve", "tree",
]  # fmt: skip

_HOMES = {"Case": "case.case", "load": "case.reader", "Result": "api.run", "Surrogate": "surrogate"}
_HOMES |= {"Estimate": "result", "Output": "result"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'uq' has no attribute {name!r}")
    home = _HOMES.get(name, f"api.{name.removesuffix('Result').lower()}")
    return getattr(import_module(f"uq.{home}"), name)


def __dir__() -> list[str]:
    return __all__
