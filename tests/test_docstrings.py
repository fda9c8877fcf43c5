"""Every public function and class has a numpydoc docstring, and its example runs."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from scipy import stats

import uq
from uq.files.examples import copy_example

MANUAL = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
OTHERS = re.findall(
    r"^\| `([\w.]+)` \| (`.*?) \|", MANUAL.partition("## The other")[2], re.MULTILINE
)
PUBLIC = [f"uq.{name}" for name in uq.__all__]
PUBLIC += [f"{module}.{name}" for module, names in OTHERS for name in re.findall(r"`(\w+)`", names)]


def test_the_manual_names_all_that_is_public():
    assert [name for name in uq.__all__ if not re.search(rf"`(uq\.)?{name}\b", MANUAL)] == []
    assert {"surrogates.Kriging", "fem.section.Section", "uq.providers.Input"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_itself_by_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("uq.report.figures.render", lambda plot: b"<svg></svg>")
    for example in ("motor_case", "hybrid_rocket"):
        copy_example(example, tmp_path)
    module, _, attribute = name.rpartition(".")
    public = getattr(import_module(module), attribute)
    text = inspect.cleandoc(public.__doc__)
    if inspect.isfunction(public):
        described = text.partition("Examples\n---")[0]
        assert "Parameters\n---" in described and "Returns\n---" in described
        assert [p for p in inspect.signature(public).parameters if p not in described] == []
    test = doctest.DocTestParser().get_doctest(text, {"uq": uq, "stats": stats}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert "Examples\n---" in text and outcome.attempted and not outcome.failed
