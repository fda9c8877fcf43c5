"""What the studies' results offer in Python, and models of one array."""

import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import uq

FORMAT1 = Path(__file__).parents[1] / "fixtures" / "format1"
VARIABLES = {
    "a": {"dist": "lognormal", "mean": 3, "std": 0.3},
    "b": stats.uniform(1, 1),
    "cap": stats.norm(14, 1),
}


def define(**more):
    return uq.define(VARIABLES, "cap - y", model=lambda a, b: a * a + b, vectorized=True, **more)


STUDIES = {
    "run": lambda cases: uq.run(define(), "kriging"),
    "solve": lambda cases: uq.solve(define()),
    "compare": lambda cases: uq.compare(define(), samples=500),
    "sensitivity": lambda cases: uq.sensitivity(define(), "morris"),
    "design": lambda cases: uq.design(define(), "a", (1.5, 3), 1e-2, tolerance=0.4),
    "batch": lambda cases: uq.batch(define(), sweep={"a": [2.5, 3]}, method="form"),
    "sample": lambda cases: uq.sample(define()),
    "fit": lambda cases: uq.fit([1.0, 2.0, 2.5, 3.0, 4.5]),
    "fmeca": lambda cases: uq.fmeca(cases / "hybrid_rocket/worksheet.csv"),
    "tree": lambda cases: uq.tree(cases / "hybrid_rocket/tree.toml"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_every_result_offers_the_same(study, cases, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("uq.report.figures.render", lambda plot: b"<svg></svg>")
    result = STUDIES[study](cases)
    assert not list(tmp_path.iterdir()) and capsys.readouterr() == ("", "")
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert isinstance(result, uq.StudyResult) and all(hasattr(result, key) for key in data)
    assert isinstance(result.plot(), Figure) and result.plot().axes
    assert "<table" in result._repr_html_() and "<style" not in result._repr_html_()
    assert len({len(column) for column in result.calls.values()}) <= 1
    with pytest.raises(AttributeError):
        result.warnings = []
    page = result.save("out")[0].read_text("utf-8")
    assert uq.__version__ in page and "To repeat it" in page
    for back in (uq.read_result("out"), pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert type(back) is type(result) and back.to_dict() == data
        assert (back.complete, list(back.warnings)) == (result.complete, list(result.warnings))
        assert back.surrogates.keys() == result.surrogates.keys() or study == "compare"
        np.testing.assert_equal(dict(back.calls), dict(result.calls))
        assert str(back) and back._repr_html_()
    assert uq.read_result("out").report("again.html").read_text("utf-8") == page


@pytest.mark.parametrize("method", ["kriging", "pce", "active"])
def test_the_surrogate_comes_out_in_the_cases_units(method, tmp_path):
    result = uq.run(define(), method, budget=25)
    assert list(result.calls) == ["a", "b", "y"] and len(result.calls["y"]) == result.model_calls
    assert result.calls["y"] == pytest.approx(result.calls["a"] ** 2 + result.calls["b"])
    surrogate = pickle.loads(pickle.dumps(result.surrogates["y"]))
    mean, std = surrogate.predict({"b": 1.5, "a": [2.8, 3.3], "other": 0}, return_std=True)
    assert mean == pytest.approx([9.34, 12.39], rel=2e-3) and (std < 0.05).all()
    assert surrogate.predict([[2.8, 1.5]]) == pytest.approx(mean[:1])
    for points, message in (({"a": 1}, "has no b"), ([1, 2, 3], "shape"), ([[1, np.nan]], "NaN")):
        with pytest.raises(uq.InputError, match=message):
            surrogate.predict(points)


def test_a_stored_run_comes_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("uq.report.figures.render", lambda plot: b"<svg></svg>")
    result = uq.run(define(requirements={"g": {"beta": 1}}), out=tmp_path)
    back = uq.read_result(tmp_path)
    assert back == result and back.verdict == "met" and back.provenance == result.provenance
    np.testing.assert_equal(vars(back.outputs["y"].cdf), vars(result.outputs["y"].cdf))
    assert back.surrogates["y"].predict({"a": 3, "b": 1.5}) == pytest.approx([10.5], rel=5e-3)
    assert back.plot().axes and len(back.plot("y").axes) == 2
    (tmp_path / "evidence.npz").write_bytes(b"damaged")
    assert len(uq.read_result(tmp_path).calls["y"]) == result.model_calls
    for text, message in (("[1]", "is no result"), ('{"format": 2}', "later failprob")):
        (tmp_path / "result.json").write_text(text)
        with pytest.raises(uq.InputError, match=message):
            uq.read_result(tmp_path)


@pytest.mark.parametrize("name", ["run", "vessel"])
def test_a_folder_of_format_1_opens(name, tmp_path):
    folder = shutil.copytree(FORMAT1 / name / "out", tmp_path / "out")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    stored, back = json.loads(before["result.json"]), uq.read_result(folder)
    assert {key: back.to_dict()[key] for key in stored} == stored
    assert {len(column) for column in back.calls.values()} == {stored["model_calls"]}
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_monte_carlo_keeps_all_its_calls():
    assert len(uq.run(define(), "mc", samples=5000).calls["y"]) == 5000


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: x[0] - 2 * x[1], False),
        (lambda X, k=2: X[:, 0] - k * X[:, 1], True),
        (lambda values, factor: values @ [1, -factor], False),
    ],
)
def test_a_model_may_take_one_array(function, vectorized):
    variables = {"R": stats.norm(7, 1), "S": stats.norm(2, 1)}
    case = uq.define(variables, function, vectorized=vectorized, constants={"factor": 2})
    assert uq.run(case, "form").limit_states["g"].beta == pytest.approx(3 / 5**0.5, rel=1e-3)


def test_an_array_that_is_read_the_wrong_way_is_not_believed():
    case = uq.define([stats.norm(7, 1), stats.norm(2, 1)], lambda x: x[0] - x[1], vectorized=True)
    with pytest.raises(uq.RunError, match=r"shape \(points, 2\)"):
        uq.run(case, "mc", samples=2)
    with pytest.raises(uq.InputError, match="Did you mean 'load'"):
        uq.define({"load": stats.norm()}, lambda lod: lod)


def test_stored_calls_of_an_array_depend_on_its_order(tmp_path):
    def first(x):
        return x[0]

    laws = {"a": stats.norm(1, 1), "b": stats.norm(2, 1)}
    for order, beta in (("ab", 1), ("ba", 2)):
        case = uq.define({name: laws[name] for name in order}, first)
        assert uq.run(case, "form", store=tmp_path).limit_states["g"].beta == pytest.approx(beta)


def test_values_in_memory_are_fitted_as_a_table_is():
    """Example 8.4.1.3 of the NIST/SEMATECH e-Handbook."""
    hours = [54, 187, 216, 240, 244, 335, 361, 373, 375, 386, 500, np.nan]
    columns = {"hours": hours, "out": np.array(hours) == 500, "n": [1] * 10 + [10, 1]}
    result = uq.fit(columns, "hours", censored="out", count="n")
    (weibull,) = [one.parameters for one in result.candidates if one.dist == "weibull"]
    assert weibull == pytest.approx({"shape": 1.7208, "scale": 606.53}, rel=1e-4)
    assert result.n == 20 and "1 are NaN" in result.warnings[0]
    for values, message in (
        (["a"] * 5, "list of numbers"),
        ([1, 2], "too few"),
        ([[1, 2]], "shape"),
    ):
        with pytest.raises(uq.InputError, match=message):
            uq.fit(values)
