"""Surrogate models as scikit-learn regressors.

The regressors load on first use, because importing scikit-learn takes about a second. Their
numerics, in `surrogates.process` and `surrogates.expansion`, need only NumPy and SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surrogates.regressors import Kriging, PCKriging, PolynomialChaos

__all__ = ["Kriging", "PCKriging", "PolynomialChaos"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("surrogates.regressors"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
