"""Each kind of report opens in a browser with no error and no request, and fits a phone."""

import shlex

import pytest

COMMANDS = {
    "compare": "motor_case: compare motor_case.toml --samples 500 --repeats 2",
    "run": "mission: run mission.toml",
    "solve": "motor_case: solve motor_case.toml",
    "batch": "launch: batch launch.toml absent.toml",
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
    assert browser.pdf().startswith(b"%PDF")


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
