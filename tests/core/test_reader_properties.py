"""Any input gives a result or a clear refusal."""

import copy
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uq
from uq.case.reader import build_case
from uq.files.formula import compile_formula
from uq.files.units import convert, parse_quantity, parse_unit

MOTOR = (Path(__file__).parents[2] / "cases" / "motor_case.toml").read_text("utf-8")
UNITS = {"x": None, "s": "MPa", "k": "kgf/mm^2", "L": "mm", "T": "degC", "p": "%"}
WORDS = "mm N kgf MPa degC °C K % s in / * ^ ** ( ) - 2 -1 ² 9 0 1 . e , µ k M ton".split()
TOKENS = [*UNITS, *"+ - * / ** ( ) , < == 0 1 2.5 1e308 pi min( where( sqrt( log( .".split()]


def joined(words):
    return st.lists(st.sampled_from([*words, " "]), max_size=14).map("".join)


def refusal_or(read):
    """What `read` gives, or None after a refusal that ends in a full sentence."""
    try:
        return read()
    except ValueError as error:
        assert str(error).endswith((".", "?")), repr(error)
        return None


@settings(max_examples=400)
@given(joined(WORDS) | st.text(max_size=20))
def test_units(text):
    if unit := refusal_or(lambda: parse_unit(text)):
        assert 0 < unit.scale < math.inf
        assert convert(3.0, text, text + " ") == pytest.approx(3.0)
    if quantity := refusal_or(lambda: parse_quantity("1.5" + text)):
        assert math.isfinite(quantity[0])


@settings(max_examples=600)
@given(joined(TOKENS) | st.text(max_size=20))
def test_expressions(text):
    if formula := refusal_or(lambda: compile_formula(text, UNITS, {})):
        values = formula(dict.fromkeys(UNITS, np.array([-1.0, 0.0, 2.0])))
        assert np.broadcast_to(values, 3).dtype == float


def combined(parts):
    forms = ["({} + {})", "{} - {}", "{} * {}", "-({}) * {}", "max({}, {})", "abs({} - {})"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@given(st.recursive(st.sampled_from(["x", "2", "0.5", "x**2", "x / 4"]), combined, max_leaves=10))
def test_arithmetic_agrees_with_python(text):
    formula = compile_formula(text, {"x": None}, {})
    assert formula({"x": np.array([1.7])}) == pytest.approx(eval(text, {"x": 1.7}))


DOCUMENT = tomllib.loads(
    MOTOR
    + "[system]\nfails = 'yielding | three_sigma'\ngiven = '~yielding'\n[analysis]\nseed = 1\n"
    "[[correlations]]\nbetween = ['thickness', 'inner_diameter']\npearson = 0.2\n"
)
NAMES = "dist mean std cov lower upper shape scale rate mode unit a b head analysis title".split()
SCALARS = st.one_of(
    st.floats(),
    st.integers(),
    st.booleans(),
    st.dates(),
    st.sampled_from("weibull gamma beta triangular uniform lognormal t burst mm thickness".split()),
    st.sampled_from(["3 mm", "0 MPa", "-1e200 mm", "20 degC", "ellipsoidal", "torispherical", ""]),
)
JUNK = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner),
    max_leaves=5,
)


def tables(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node:
        if isinstance(child, dict | list):
            yield from tables(child)


@settings(max_examples=500)
@given(st.data())
def test_cases_with_any_value_in_any_place(data):
    document = copy.deepcopy(DOCUMENT)
    table = data.draw(st.sampled_from(list(tables(document))))
    for _ in range(data.draw(st.integers(1, 2))):
        table[data.draw(st.sampled_from(list(table) * 4 + NAMES))] = data.draw(JUNK)
    try:
        assert build_case(document, Path("case.toml")).events
    except uq.InputError as error:
        assert str(error).startswith("case.toml: ")


@settings(max_examples=300)
@given(
    st.sampled_from("normal lognormal gumbel weibull exponential gamma beta triangular".split()),
    st.dictionaries(st.sampled_from(NAMES[1:10]), st.floats() | st.integers(-3, 9), max_size=4),
)
def test_distributions_with_any_parameters(dist, parameters):
    try:
        case = uq.define({"x": {"dist": dist, **parameters}}, {"g": "x"})
    except uq.InputError as error:
        assert str(error).startswith("case: variables.x")
    else:
        x = case.inputs.to_physical(np.array([[-1.0], [1.0]]))
        assert -math.inf < x[0, 0] < x[1, 0] < math.inf


@given(st.integers(0, len(MOTOR)), st.integers(0, 30), st.binary(max_size=6))
def test_damaged_case_files(tmp_path_factory, start, length, inserted):
    path, whole = tmp_path_factory.getbasetemp() / "damaged.toml", MOTOR.encode()
    path.write_bytes(whole[:start] + inserted + whole[start + length :])
    try:
        assert uq.load(path).inputs.dimension
    except uq.InputError as error:
        assert str(error).startswith(str(path))
