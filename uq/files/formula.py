"""A limit state's text as a vectorised function, with constants folded and units made to agree."""

import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from uq.errors import suggest
from uq.files.syntax import Node, parse_formula
from uq.files.unit_algebra import Measure, measure_of, multiply, pure_factor, unify
from uq.files.unit_traps import Traps
from uq.inputs.marginals import Array

Values = Mapping[str, Array]

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OF_PURE_NUMBERS = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "tan": np.tan}
_ARGUMENTS = dict.fromkeys([*_OF_PURE_NUMBERS, "sqrt", "abs"], 1) | {"min": 2, "max": 2, "where": 3}
_OTHER_FUNCTIONS = {
    "ln": "Write log.",
    "log10": "log is the natural logarithm: write log(x) / log(10).",
    "log2": "log is the natural logarithm: write log(x) / log(2).",
    "pow": "For a power write **.",
    "if": "Write where(condition, a, b).",
}


@dataclass(frozen=True)
class Formula:
    text: str
    names: frozenset[str]
    """The variables, constants and outputs that it reads."""
    is_comparison: bool
    term: "_Term"
    warnings: tuple[str, ...] = ()

    def __call__(self, values: Values) -> Array:
        """The value at each point; a plain number when nothing in it is random."""
        with np.errstate(all="ignore"):
            return self.term.value(values)


def compile_formula(
    text: str,
    units: Mapping[str, str | None],
    constants: Mapping[str, float],
    outputs: Collection[str] = (),
) -> Formula:
    """`units` has every name that may be read, of which `outputs` come from models.

    Raises ValueError with the mend.
    """
    node, compiler = parse_formula(text), _Compiler(units, constants, outputs)
    try:
        with np.errstate(all="ignore"):
            term = compiler.compile(node)
    except ArithmeticError:
        raise ValueError("its units are raised to too high a power. Simplify it.") from None
    warnings = compiler.traps.warnings(node, compiler.names)
    return Formula(text, frozenset(compiler.names), node.kind == "comparison", term, warnings)


@dataclass(frozen=True)
class _Term:
    """A constant, a named value, or a function of other terms."""

    measure: Measure | None = None
    constant: float | None = None
    name: str = ""
    function: Callable[..., Any] | None = None
    parts: tuple["_Term", ...] = ()
    steps: tuple[Callable[[Any, Any], Any], ...] = ()
    """For a chain, the operators between the parts, applied from the left."""

    def value(self, values: Values) -> Any:
        if self.function:
            return self.function(*(part.value(values) for part in self.parts))
        if not self.parts:
            return values[self.name] if self.name else self.constant
        total = self.parts[0].value(values)
        for step, part in zip(self.steps, self.parts[1:], strict=True):
            total = step(total, part.value(values))
        return total


def _folded(term: _Term) -> _Term:
    if any(part.constant is None for part in term.parts):
        return term
    value = np.float64(term.value({}))
    if not np.isfinite(value):
        raise ValueError(
            "a part of it that has no random input is infinite or undefined. Look for a "
            "division by zero, a huge power, or the root or logarithm of a negative number."
        )
    return _Term(term.measure, value)


def _apply(function: Callable[..., Any], parts: Sequence[_Term], measure: Measure | None) -> _Term:
    return _folded(_Term(measure, function=function, parts=tuple(parts)))


def _scaled(term: _Term, factor: float) -> _Term:
    return term if factor == 1 else _apply(partial(operator.mul, factor), [term], term.measure)


def _compare(signs: Sequence[str], *values: Any) -> Any:
    """1 where every comparison holds, 0 where one does not, and NaN where a value is NaN."""
    holds = [_OPERATORS[sign](*values[i : i + 2]) for i, sign in enumerate(signs)]
    unknown = reduce(np.logical_or, map(np.isnan, values))
    return np.where(unknown, np.nan, reduce(np.logical_and, holds))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


class _Compiler:
    def __init__(
        self,
        units: Mapping[str, str | None],
        constants: Mapping[str, float],
        outputs: Collection[str],
    ) -> None:
        self.measures = {name: measure_of(unit) for name, unit in units.items()}
        self.declared = list({m.unit: None for m in self.measures.values() if m})
        self.constants, self.traps = constants, Traps(units, outputs)
        self.names: set[str] = set()

    def compile(self, node: Node) -> _Term:
        if node.kind == "call":
            _check_call(node)
        return getattr(self, f"_{node.kind}")(node, [self.compile(part) for part in node.parts])

    def _number(self, node: Node, _: list[_Term]) -> _Term:
        return _folded(_Term(constant=float(node.text)))

    def _name(self, node: Node, _: list[_Term]) -> _Term:
        name = node.text
        if name == "pi" and name not in self.measures:
            return _Term(constant=np.float64(np.pi))
        if name not in self.measures:
            qualified = [known for known in self.measures if known.endswith(f".{name}")]
            hint = f"Write '{qualified[0]}'." if qualified else suggest(name, self.measures)
            raise ValueError(f"unknown name '{name[:60]}'. {hint}")
        self.names.add(name)
        if name in self.constants:
            return _Term(self.measures[name], np.float64(self.constants[name]))
        return _Term(self.measures[name], name=name)

    def _unary(self, node: Node, parts: list[_Term]) -> _Term:
        return _scaled(parts[0], -1.0 if node.text == "-" else 1.0)

    def _sum(self, node: Node, parts: list[_Term]) -> _Term:
        measure, parts = self._alike(node.parts, parts)
        return self._chain(node, parts, measure)

    def _product(self, node: Node, parts: list[_Term]) -> _Term:
        measure, factor = parts[0].measure, 1.0
        for sign, part in zip(node.signs, parts[1:], strict=True):
            measure, step = multiply(measure, part.measure, 1.0 if sign == "*" else -1.0)
            factor *= step
        bare, value = [], np.float64(1)
        for sign, child, part in zip(("*", *node.signs), node.parts, parts, strict=True):
            if part.measure is None and part.constant is not None:
                bare.append(child)
                value = _OPERATORS[sign](value, part.constant)
        self.traps.product(bare, float(value), [part.measure for part in parts if part.measure])
        self.traps.converted(factor)
        if len({part.measure.unit for part in parts if part.measure and part.measure.powers}) > 1:
            self.traps.multiplied(node.parts)
        return _scaled(self._chain(node, parts, measure), factor)

    def _power(self, node: Node, parts: list[_Term]) -> _Term:
        self.traps.multiplied(node.parts)
        return self._raised(parts[0], parts[1], operator.pow)

    def _comparison(self, node: Node, parts: list[_Term]) -> _Term:
        return _apply(partial(_compare, node.signs), self._alike(node.parts, parts)[1], None)

    def _call(self, node: Node, parts: list[_Term]) -> _Term:
        name, first = node.text, parts[0]
        if name in _OF_PURE_NUMBERS:
            argument = _scaled(first, pure_factor(first.measure, f"{name}()"))
            return _apply(_OF_PURE_NUMBERS[name], [argument], first.measure and Measure())
        if name == "sqrt":
            self.traps.multiplied(node.parts)
            return self._raised(first, _Term(constant=0.5), lambda base, _: np.sqrt(base))
        if name == "abs":
            return _apply(np.abs, parts, first.measure)
        if name == "where":
            measure, branches = self._alike(node.parts[1:], parts[1:])
            return _apply(_where, [first, *branches], measure)
        measure, parts = self._alike(node.parts, parts)
        steps = (np.minimum if name == "min" else np.maximum,) * (len(parts) - 1)
        return _folded(_Term(measure, parts=tuple(parts), steps=steps))

    def _raised(self, base: _Term, exponent: _Term, function: Callable[..., Any]) -> _Term:
        exponent = _scaled(exponent, pure_factor(exponent.measure, "an exponent"))
        if exponent.constant is None:
            base = _scaled(base, pure_factor(base.measure, "the base of a random exponent"))
            return _apply(function, [base, exponent], base.measure and Measure())
        measure, factor = multiply(Measure(), base.measure, float(exponent.constant))
        # As a Python number, an exponent of 2 takes NumPy's fast path.
        power = replace(exponent, constant=float(exponent.constant))
        return _scaled(_apply(function, [base, power], measure), factor)

    def _alike(
        self, nodes: Sequence[Node], parts: list[_Term]
    ) -> tuple[Measure | None, list[_Term]]:
        pairs = zip(nodes, parts, strict=True)
        bare = [node for node, part in pairs if part.measure is None and part.constant != 0]
        measure, factors = unify([part.measure for part in parts], bool(bare), self.declared)
        if measure and bare:
            self.traps.bare_beside(bare, measure.unit)
        self.traps.converted(*factors)
        return measure, [_scaled(p, factor) for p, factor in zip(parts, factors, strict=True)]

    def _chain(self, node: Node, parts: list[_Term], measure: Measure | None) -> _Term:
        steps = tuple(_OPERATORS[sign] for sign in node.signs)
        return _folded(_Term(measure, parts=tuple(parts), steps=steps))


def _check_call(node: Node) -> None:
    name, given = node.text, len(node.parts)
    if name not in _ARGUMENTS:
        # The nearest name to a real function, as tan is to atan, is another function.
        real = name not in ("fabs", "fmin", "fmax") and (name in vars(math) or name[:3] == "arc")
        hint = f"Choose from: {', '.join(_ARGUMENTS)}." if real else suggest(name, _ARGUMENTS)
        hint = _OTHER_FUNCTIONS.get(name.lower(), hint)
        raise ValueError(f"unknown function '{name[:60]}'. {hint}")
    wanted = _ARGUMENTS[name]
    if given < wanted or (given > wanted and wanted != 2):
        counts = {1: "one argument", 2: "two or more arguments", 3: "a condition and two values"}
        raise ValueError(f"{name}() takes {counts[wanted]}, got {given}.")
