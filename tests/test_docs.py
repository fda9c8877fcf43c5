"""Every example in the manual runs, page by page, in an empty folder.

A fence with `file=NAME` writes that file. In a `console` fence each `$ uq` line runs and must exit
with 0, or with the status after a closing `# exit`. A `python` fence is executed.
"""

import re
import shlex
from pathlib import Path

import pytest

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
