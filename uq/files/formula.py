"""A limit state's text as a vectorised function, with constants folded and units made to agree."""

import itertools
import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from uq import fracture
from uq.arrays import Array, Mask
from uq.errors import suggest
from uq.files.syntax import Node, parse_formula
from uq.files.terms import Term, apply, folded, scaled
from uq.files.unit_algebra import Measure, measure_of, multiply, pure_factor, unify
from uq.files.unit_traps import Traps
from uq.files.units import conversion, parse_unit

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
_TO_ANGLES = {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_RADIANS = Measure(((parse_unit("rad"), 1.0),))
"""Unlike a pure number's, this measure survives a bare factor, as in `2 * asin(x)`."""
_ARGUMENTS = {
    **dict.fromkeys([*_OF_PURE_NUMBERS, *_TO_ANGLES, "sqrt", "abs"], (1, "one argument")),
    **dict.fromkeys(["min", "max"], (0, "two or more arguments, or one array")),
    "where": (3, "a condition and two values"),
    "surface_crack_k": (5, "membrane, bending, depth, half_length and thickness"),
}
_OTHER_FUNCTIONS = {
    "ln": "Write log.",
    "log10": "log is the natural logarithm: write log(x) / log(10).",
    "log2": "log is the natural logarithm: write log(x) / log(2).",
    **{f"arc{name[1:]}": f"Write {name}." for name in _TO_ANGLES},
    "pow": "For a power write **.",
    "if": "Write where(condition, a, b).",
}


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    names: frozenset[str]
    """The variables, constants and outputs that it reads, through derived names too. An array is
    read as its elements, `stress[0]` and so on."""
    is_comparison: bool
    term: Term
    warnings: tuple[str, ...] = ()
    derived: Mapping[str, Term] = field(default_factory=dict)
    """The derived names that it needs, each after those that it needs itself."""
    cracks: tuple[tuple[Term, ...], ...] = ()
    """The depth, half-length and thickness of each `surface_crack_k` in it."""

    def __call__(self, values: Values) -> Array:
        """The value at each point; a plain number when nothing in it is random."""
        with np.errstate(all="ignore"):
            return self.term.value(self._with_derived(values))

    @property
    def unit(self) -> str | None:
        return self.term.measure.unit.text if self.term.measure else None

    def ratio(self, values: Values) -> float | None:
        """Capacity over demand at one point, where the formula is the one less the other."""
        if self.unit and parse_unit(self.unit).dimensions == parse_unit("K").dimensions:
            return None  # it would depend on the scale's zero
        with np.errstate(all="ignore"):
            return _ratio(self.term, self._with_derived(values), self.derived)

    def given(self, values: Mapping[str, float]) -> "Formula":
        """The formula with these variables held at a value."""
        held = {name: Term(constant=np.float64(values[name])) for name in self.names & {*values}}
        return replace(self, names=self.names - {*held}, derived=held | dict(self.derived))

    def in_unit(self, unit: str) -> "Formula":
        """The formula converted to a unit, or taken to be in it when it has none."""
        term = self.term
        factor, shift = conversion(term.measure.unit if term.measure else unit, unit)
        if shift:
            raise ValueError(
                f"it is in {self.unit}, and may be a temperature or a difference, so it cannot be "
                f"turned into {unit}. Give what it reads in {unit}."
            )
        return replace(self, term=replace(scaled(term, factor), measure=measure_of(unit)))

    def outside(self, values: Values) -> Iterator[tuple[fracture.Range, Mask]]:
        """Each range that a function in it is held to, and the points that lie outside it."""
        for crack, limit in itertools.product(self.cracks, fracture.RANGES):
            with np.errstate(all="ignore"):
                beyond = apply(limit.exceeded, crack, None)
                found = np.asarray(beyond.value(self._with_derived(values)), dtype=bool)
            yield limit, np.asarray(found.any(axis=-1)) if beyond.size else found

    def _with_derived(self, values: Values) -> Values:
        known = dict(values) if self.derived else {}
        for name, term in self.derived.items():
            known[name] = term.value(known)
        return known or values


def compile_formula(
    text: str,
    units: Mapping[str, str | None],
    constants: Mapping[str, float],
    outputs: Collection[str] = (),
    derived: Mapping[str, Formula] | None = None,
) -> Formula:
    """Parse a formula and check its names and units. Raises ValueError with the mend.

    `units` has every name that may be read besides the `derived` ones. Of those, `outputs` come
    from models, and `a[0]`, `a[1]`, ... make up the array `a`.
    """
    node, compiler = parse_formula(text), _Compiler(units, constants, outputs, derived or {})
    try:
        with np.errstate(all="ignore"):
            term = compiler.compile(node)
    except ArithmeticError:
        raise ValueError("its units are raised to too high a power. Simplify it.") from None
    warnings = compiler.traps.warnings(node, compiler.names)
    named = compiler.derived.get(node.text) if node.kind == "name" else None
    is_comparison = named.is_comparison if named else node.kind == "comparison"
    names, cracks = frozenset(compiler.names), tuple(compiler.cracks)
    return Formula(text, names, is_comparison, term, warnings, compiler.needs, cracks)


def _ratio(term: Term, values: Values, derived: Mapping[str, Term]) -> float | None:
    if term.name in derived:
        return _ratio(derived[term.name], values, derived)
    if set(term.steps) == {np.minimum}:
        ratios = [_ratio(part, values, derived) for part in term.parts]
        return None if None in ratios else min(filter(None, ratios))
    if operator.sub not in term.steps:
        return None
    sides = {operator.add: 0.0, operator.sub: 0.0}
    for step, part in zip((operator.add, *term.steps), term.parts, strict=True):
        sides[step] += float(np.ravel(part.value(values))[0])
    capacity, demand = sides.values()
    return capacity / demand if 0 < capacity < math.inf and 0 < demand < math.inf else None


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
        derived: Mapping[str, Formula],
    ) -> None:
        self.units, self.constants, self.derived = units, constants, derived
        self.declared = [m.unit for u in dict.fromkeys(units.values()) if (m := measure_of(u))]
        self.traps = Traps(units, outputs)
        self.names: set[str] = set()
        self.needs: dict[str, Term] = {}
        self.cracks: dict[tuple[Term, ...], None] = {}

    def compile(self, node: Node) -> Term:
        if node.kind == "call" and node.text not in _ARGUMENTS:
            raise _unknown_function(node.text)
        return getattr(self, f"_{node.kind}")(node, [self.compile(part) for part in node.parts])

    def _number(self, node: Node, _: list[Term]) -> Term:
        return folded(Term(constant=float(node.text)))

    def _name(self, node: Node, _: list[Term]) -> Term:
        name, _bracket, index = node.text.replace(" ", "").rstrip("]").partition("[")
        if index and f"{name}[{index}]" in self.units:
            name, index = f"{name}[{index}]", ""
        term = self._whole(name)
        if index and not -term.size <= int(index) < term.size:
            has = f"has elements 0 to {term.size - 1}" if term.size else "is no array"
            raise ValueError(f"there is no {node.text[:60]}: {name[:60]} {has}.")
        if index and term.elements:
            return self._name(Node("name", term.elements[int(index)]), [])
        self.names.update(term.elements)
        pick = operator.itemgetter((..., int(index or 0)))
        return Term(term.measure, function=pick, parts=(term,)) if index else term

    def _whole(self, name: str) -> Term:
        if name in self.units:
            self.names.add(name)
            if name in self.constants:
                return Term(measure_of(self.units[name]), np.float64(self.constants[name]))
            return Term(measure_of(self.units[name]), name=name)
        if formula := self.derived.get(name):
            self.names |= formula.names
            self.needs |= {**formula.derived, name: formula.term}
            self.cracks |= dict.fromkeys(formula.cracks)
            term = formula.term
            return (
                term
                if term.constant is not None
                else Term(term.measure, None, name, size=term.size)
            )
        numbered = (f"{name}[{i}]" for i in itertools.count())
        if elements := tuple(itertools.takewhile(self.units.__contains__, numbered)):
            measure = measure_of(self.units[elements[0]])
            return Term(measure, name=name, size=len(elements), elements=elements)
        if name == "pi":
            return Term(constant=np.float64(np.pi))
        known = dict.fromkeys(known.partition("[")[0] for known in [*self.units, *self.derived])
        qualified = [other for other in known if other.endswith(f".{name}")]
        hint = f"Write '{qualified[0]}'." if qualified else suggest(name, known)
        raise ValueError(f"unknown name '{name[:60]}'. {hint}")

    def _unary(self, node: Node, parts: list[Term]) -> Term:
        return scaled(parts[0], -1.0 if node.text == "-" else 1.0)

    def _sum(self, node: Node, parts: list[Term]) -> Term:
        measure, parts = self._alike(node.parts, parts)
        return self._chain(node, parts, measure)

    def _product(self, node: Node, parts: list[Term]) -> Term:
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
        if measure == _RADIANS and math.isclose(abs(value), 180 / math.pi, rel_tol=2e-3):
            measure = measure_of("deg")  # turned into degrees by hand
        if len({part.measure.unit for part in parts if part.measure and part.measure.powers}) > 1:
            self.traps.multiplied(node.parts)
        return scaled(self._chain(node, parts, measure), factor)

    def _power(self, node: Node, parts: list[Term]) -> Term:
        self.traps.multiplied(node.parts)
        return self._raised(parts[0], parts[1], operator.pow)

    def _comparison(self, node: Node, parts: list[Term]) -> Term:
        return apply(partial(_compare, node.signs), self._alike(node.parts, parts)[1], None)

    def _call(self, node: Node, parts: list[Term]) -> Term:
        name, first, (count, takes) = node.text, parts[0], _ARGUMENTS[node.text]
        if len(parts) != count and (count or not (first.size or len(parts) > 1)):
            raise ValueError(f"{name}() takes {takes}, got {len(parts)}.")
        if name == "surface_crack_k":
            return self._crack(node.parts, parts)
        if name in _OF_PURE_NUMBERS | _TO_ANGLES:
            argument = scaled(first, pure_factor(first.measure, f"{name}()"))
            if name in _TO_ANGLES:
                return apply(_TO_ANGLES[name], [argument], _RADIANS)
            return apply(_OF_PURE_NUMBERS[name], [argument], first.measure and Measure())
        if name == "sqrt":
            self.traps.multiplied(node.parts)
            return self._raised(first, Term(constant=0.5), lambda base, _: np.sqrt(base))
        if name == "abs":
            return apply(np.abs, parts, first.measure)
        if name == "where":
            measure, branches = self._alike(node.parts[1:], parts[1:])
            return apply(_where, [first, *branches], measure)
        step = np.minimum if name == "min" else np.maximum
        if len(parts) == 1:
            return Term(first.measure, function=partial(step.reduce, axis=-1), parts=(first,))
        measure, parts = self._alike(node.parts, parts)
        return folded(Term(measure, parts=tuple(parts), steps=(step,) * (len(parts) - 1)))

    def _crack(self, nodes: Sequence[Node], parts: list[Term]) -> Term:
        for part, unit in zip(parts, ("MPa", "MPa", "mm", "mm", "mm"), strict=True):
            if part.measure and part.measure.unit.dimensions != parse_unit(unit).dimensions:
                raise ValueError(
                    "surface_crack_k() takes two stresses and then three lengths, but gets "
                    f"{part.measure.unit.describe()} where it needs a unit such as {unit}."
                )
        stress, stresses = self._alike(nodes[:2], parts[:2])
        length, lengths = self._alike(nodes[2:], parts[2:])
        measure, factor = multiply(stress, length, 0.5)
        self.cracks[tuple(lengths)] = None
        return scaled(apply(fracture.surface_crack_k, stresses + lengths, measure), factor)

    def _raised(self, base: Term, exponent: Term, function: Callable[..., Any]) -> Term:
        exponent = scaled(exponent, pure_factor(exponent.measure, "an exponent"))
        if exponent.constant is None:
            base = scaled(base, pure_factor(base.measure, "the base of a random exponent"))
            return apply(function, [base, exponent], base.measure and Measure())
        measure, factor = multiply(Measure(), base.measure, float(exponent.constant))
        # As a Python number, an exponent of 2 takes NumPy's fast path.
        power = replace(exponent, constant=float(exponent.constant))
        return scaled(apply(function, [base, power], measure), factor)

    def _alike(self, nodes: Sequence[Node], parts: list[Term]) -> tuple[Measure | None, list[Term]]:
        pairs = zip(nodes, parts, strict=True)
        bare = [node for node, part in pairs if part.measure is None and part.constant != 0]
        measure, factors = unify([part.measure for part in parts], bool(bare), self.declared)
        if measure and bare:
            self.traps.bare_beside(bare, measure.unit)
        self.traps.converted(*factors)
        return measure, [scaled(p, factor) for p, factor in zip(parts, factors, strict=True)]

    def _chain(self, node: Node, parts: list[Term], measure: Measure | None) -> Term:
        steps = tuple(_OPERATORS[sign] for sign in node.signs)
        return folded(Term(measure, parts=tuple(parts), steps=steps))


def _unknown_function(name: str) -> ValueError:
    # The nearest name to a real function, as tan is to tanh, is another function.
    real = name not in ("fabs", "fmin", "fmax") and (name in vars(math) or name[:3] == "arc")
    hint = f"Choose from: {', '.join(_ARGUMENTS)}." if real else suggest(name, _ARGUMENTS)
    return ValueError(f"unknown function '{name[:60]}'. {_OTHER_FUNCTIONS.get(name.lower(), hint)}")
