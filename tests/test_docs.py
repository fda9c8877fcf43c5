"""Every example in the manual runs, page by page, in a folder with only the motor case.

A fence with `file=NAME` writes that file. In a `console` fence each `$ uq` line runs and must exit
with 0, or with the status after a closing `# exit`. A `python` fence is executed.
"""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import uq

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    fences = FENCE.findall(page.read_text("utf-8"))
    return [
        (kind, name, text) for kind, name, text in fences if name or kind in ("console", "python")
    ]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_examples_run(page, uq_cli, tmp_path):
    namespace = {"__name__": "__main__"}
    uq_cli("example", "motor_case")
    for kind, name, text in examples(page):
        if name:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), namespace)
        else:
            for line in re.findall(r"^\$ uq (.*)", text.replace("\\\n", ""), re.MULTILINE):
                expected = re.search(r"# exit (\d)$", line)
                done = uq_cli(*shlex.split(line, comments=True))
                assert done.status == (int(expected[1]) if expected else 0), f"{line}\n{done.err}"


def test_the_notebook_runs_and_each_cell_shows_something(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, namespace = json.loads((ROOT / "docs" / "tour.ipynb").read_text("utf-8"))["cells"], {}
    first, *others = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    exec(first, namespace)
    for source in others:
        statements, _, last = source.rpartition("\n")
        exec(statements, namespace)
        assert eval(last, namespace) is not None
    assert "too_soft" in namespace["result"]._repr_html_() and namespace["sized"].status == "found"
    assert namespace["result"].plot()._repr_png_().startswith(b"\x89PNG")


def test_the_architecture_names_every_layer():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = text.partition("| layer of `uq`")[2].partition("\n\n")[0].splitlines()[2:]
    named = [name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])]
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (layers,) = (c["layers"] for c in contracts["contracts"] if c.get("containers") == ["uq"])
    assert named == " | ".join(layers).split(" | ")
    package = Path(uq.__file__).parent
    parts = [*package.glob("[!_]*.py"), *(file.parent for file in package.glob("*/__init__.py"))]
    assert {part.stem for part in parts} == set(named)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    index = PAGES[0].read_text("utf-8") + (ROOT / "docs/validation/README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if page.name not in index] == []
