"""Each kind of report opens in a browser with no error and no request, and fits a phone."""

import hashlib
import shlex

import pytest

from uq.report.blocks import Boxes, Code, Items, Notice, Page, Section, Table
from uq.report.html import document

COMMANDS = {
    "compare": "motor_case: compare motor_case.toml --samples 500 --budgets 8,9 --repeats 1",
    "run": "mission: run mission.toml",
    "solve": "motor_case: solve motor_case.toml",
    "batch": "launch: batch launch.toml absent.toml --samples 2000",
    "fit": "measured_wall: fit measured_wall/coupons.csv --column yield_strength",
    "sensitivity": "motor_case: sensitivity motor_case.toml",
    "design": "motor_case: design motor_case.toml --vary thickness --between 2.4 3.2 "
    "--target-pf 1e-6 --limit-state yielding",
    "engine": "engine: engine --thrust 2000 --burn-time 346 --reliability 0.95",
    "launch": "launch: launch --record FSSSF",
    "demonstrate": "ksr3: demonstrate --confidence 0.9 --successes 17 --trials 19",
    "fmeca": "hybrid_rocket: fmeca hybrid_rocket/worksheet.csv",
    "tree": "hybrid_rocket: tree hybrid_rocket/tree.toml",
    "allocate": "ksr3: allocate ksr3/propulsion.toml --target 0.95",
}
OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"
BROKEN_PICTURES = "[...document.images].filter(image => !image.naturalWidth).length"


def check(browser, path):
    for width in (1280, 360):
        visit = browser.open(path, width)
        assert (visit.errors, visit.requests) == ([], [])
        assert not browser.evaluate(OVERFLOWS)
        assert not browser.evaluate(BROKEN_PICTURES)


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_report_opens_cleanly(browser, uq_cli, tmp_path, kind):
    example, command = COMMANDS[kind].split(": ")
    uq_cli("example", example)
    done = uq_cli(*shlex.split(command), "--out", "out")
    assert (tmp_path / "out" / "report.html").exists(), done.err
    check(browser, tmp_path / "out" / "report.html")
    assert browser.cut_off() == []


def test_the_first_printed_page_is_enough_to_judge_by(browser, uq_cli, write_case, cases, tmp_path):
    markup = '<b>"A"</b> </style><script>console.log(1)</script>'
    text = (cases / "motor_case.toml").read_text("utf-8").replace('"Ro and Goo"', f"'{markup}'")
    text += "[requirements]\nthree_sigma = { pf = 0.05 }\nyielding = { beta = 3.8 }\n"
    text += f"[report]\nauthor = '{markup}'\ndocument = '{markup}'\nrevision = 7\n"
    case = write_case(text)
    done = uq_cli("run", case, "--out", "out", "--json")
    assert done.status == 4
    check(browser, tmp_path / "out" / "report.html")
    assert browser.cut_off() == [] and not browser.evaluate("document.querySelectorAll('b').length")
    pages = browser.pdf().pages
    first, *rest = (" ".join(page.extract_text().split()) for page in pages)
    assert [round(side / 72 * 25.4) for side in pages[0].mediabox[2:]] == [210, 297]
    # By Lamé's solution the stress is 333.2 MPa, against 337.4 and 432.8.
    for words in ("Requirement met", "Requirement not met", "+0.013", "+0.30", "von Mises", markup):
        assert words in first
    assert "Checked by" in first and f"page 1 of {len(pages)}" in first
    digest = hashlib.sha256(case.read_bytes()).hexdigest()
    for words in (markup, "assumed", "Buckling is not checked", "mesh error", "uq run case.toml"):
        assert words in " ".join(rest)
    assert digest in "".join(rest).replace(" ", "")


def test_long_names_and_wide_tables_are_not_cut_off(browser, tmp_path):
    long, cells = "W" * 150, ["1.234e-5 to 2.345e-5", "a_word_of_23_characters", "two words"]
    tables = [Table([f"column_{k}" for k in range(n)], [(cells * n)[:n]]) for n in range(1, 16)]
    blocks = [Boxes({"Author": long, "Date": long}), Notice(long), Code(long), Items([long])]
    page = Page(long, [Section(long, [*blocks, Table([long, "b"], [[long, long]], long), *tables])])
    (tmp_path / "page.html").write_text(document(page), "utf-8")
    browser.open(tmp_path / "page.html", 1280)
    assert browser.cut_off() == []


def test_a_wide_table_and_a_command_are_printed_with_whole_numbers_and_flags(browser, tmp_path):
    header = ["case", "yield_strength.std (kgf/mm^2)", *["a heading of many words"] * 6]
    row = ["motor_case.toml", "10", "three_sigma", "0.999999999999986", "17.37", "converged"]
    row += ["1.23e-5 to 2.34e-5", "undecided"]
    commands = [Code(f"{'x' * length} --failed-runs") for length in range(85, 105)]
    page = Page("", [Section("", [Table(header, [row]), *commands])])
    (tmp_path / "page.html").write_text(document(page), "utf-8")
    browser.open(tmp_path / "page.html", 1280)
    words = " ".join(sheet.extract_text() for sheet in browser.pdf().pages).split()
    assert set(" ".join(row).split()) <= set(words) and words.count("--failed-runs") == 20


def test_users_text_stays_text(browser, uq_cli, write_case, tmp_path):
    title = r"<script>console.log(1)</script> $\frac{$ {{ 7 * 7 }} [red]"
    case = write_case(
        f"title = '{title}'\n[variables]\n'하중' = {{ dist = 'normal', mean = 0, std = 1 }}\n"
        f"[limit_states]\n'{title}' = '2 - 하중'\n"
    )
    assert title in uq_cli("run", case, "--out", "out").out
    check(browser, tmp_path / "out" / "report.html")
    assert browser.evaluate("document.querySelector('h1').textContent") == title


def test_the_check_notices_a_faulty_page(browser, tmp_path):
    (tmp_path / "page.html").write_text("<img src='absent.png'><script>console.error(1)</script>")
    visit = browser.open(tmp_path / "page.html", 360)
    assert visit.errors
    assert visit.requests == [(tmp_path / "absent.png").as_uri()]
    assert browser.evaluate(BROKEN_PICTURES) == 1
    (tmp_path / "page.html").write_text(f"<pre>{'W' * 200}</pre>")
    browser.open(tmp_path / "page.html", 1280)
    assert browser.cut_off()
