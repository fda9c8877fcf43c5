"""Runs that are killed, interrupted, or run out of disk."""

import json
import os
import random
import signal
import time
from collections import Counter

import pytest

pytestmark = pytest.mark.usefixtures("posix")
MC = ("--method", "mc", "--json", "--samples")


def test_twenty_kills_repeat_only_the_calls_in_flight(
    shell_case, start, mc, numbers, wait_for, lines, tmp_path
):
    log, rng, kills, jobs = tmp_path / "calls.log", random.Random(1), 20, 2
    case = shell_case(f'echo $1 >> {log}; sleep 0.02; echo "y = $1"', limit="1 - y")
    for _ in range(kills):
        wanted = len(lines(log)) + rng.randint(1, 6)
        process = start("run", case, *MC, 300, "--jobs", jobs)
        wait_for(lambda wanted=wanted: len(lines(log)) >= wanted)
        time.sleep(rng.uniform(0, 0.03))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    resumed = mc(case, 300, "--jobs", 8).json
    made = Counter(lines(log))
    assert len(made) == 300 and made.total() <= 300 + kills * jobs
    assert resumed["reused_calls"] > kills
    assert numbers(resumed) == numbers(mc(shell_case('echo "y = $1"', limit="1 - y"), 300).json)
    assert not list((tmp_path / "case.uq").glob("running-*/*"))


@pytest.mark.parametrize(
    ("kind", "command", "stop"),
    [
        ("python", "run", signal.SIGINT),
        ("python", "run", signal.SIGKILL),
        ("shell", "run", signal.SIGTERM),
        ("shell", "run", signal.SIGKILL),
        ("shell", "batch", signal.SIGINT),
    ],
)
def test_a_stopped_run_leaves_no_process(
    python_case, shell_case, start, wait_for, lines, alive, tmp_path, kind, command, stop
):
    import psutil

    log = tmp_path / "pids.log"
    hang = f"sleep 300 & echo $! >> {log}; wait"
    case = shell_case(hang) if kind == "shell" else python_case(f"os.system({hang!r})")
    more = [shell_case(hang, name="other"), "--out", "case.uq"] if command == "batch" else []
    process = start(command, case, *more, *MC, 50, "--jobs", 2)
    wait_for(lambda: len(lines(log)) >= 2)
    family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    os.killpg(process.pid, stop)
    out, err = process.communicate(timeout=30)
    wait_for(lambda: not any(map(alive, [*family, *lines(log)])))
    if stop != signal.SIGKILL:
        assert process.returncode == 1 and out == "" and "Traceback" not in err
        assert "kept in case.uq. Run the same command again to resume." in err


def test_a_full_disk_is_reported_and_harms_nothing(python_case, start, mc, numbers, tmp_path):
    import resource

    case = python_case("return a + b")
    first = mc(case, 200).json
    limit = (tmp_path / "case.uq" / "calls.sqlite").stat().st_size + 8192

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    process = start("run", case, *MC, 20_000, "--seed", 2, preexec_fn=fill_disk)
    _, err = process.communicate()
    assert process.returncode == 1 and "Traceback" not in err
    assert "calls.sqlite: cannot be written" in err and "stored so far are safe" in err
    again = json.loads(mc(case, 200).out)
    assert again["model_calls"] == 0 and numbers(again) == numbers(first)


def test_a_stopped_command_that_keeps_nothing_exits_1(
    shell_case, start, wait_for, lines, alive, tmp_path
):
    log = tmp_path / "pids.log"
    process = start("solve", shell_case(f"sleep 300 & echo $! >> {log}; wait"))
    wait_for(lambda: lines(log))
    process.terminate()
    assert process.communicate(timeout=30) == ("", "Stopped.\n") and process.returncode == 1
    wait_for(lambda: not alive(lines(log)[0]))


@pytest.mark.parametrize(("flags", "folder"), [((), "case.uq"), (("--out", "out"), "out")])
def test_a_tree_keeps_the_calls_of_its_cases(
    shell_case, write_case, uq_cli, lines, tmp_path, flags, folder
):
    log = tmp_path / "calls.log"
    analysis = '[analysis]\nmethod = "mc"\nsamples = 20'
    shell_case(f'echo $1 >> {log}; echo "y = $1"', analysis, limit="y")
    tree = write_case(
        'gates.top = "a | b"\nevents.a.case = "case.toml"\nevents.b.probability = 0.1', "t.toml"
    )
    first, again = (uq_cli("tree", tree, "--json", *flags).json for _ in range(2))
    assert first["probability"] == again["probability"] and len(lines(log)) == 20
    assert (tmp_path / folder / "calls.sqlite").is_file()


def test_brief_calls_are_stored_as_they_return_and_a_crash_costs_one(
    python_case, start, mc, numbers, wait_for, lines, tmp_path
):
    log, jobs = tmp_path / "calls.log", min(os.cpu_count() or 1, 4) + 1
    answer = "if a > 2.2: os._exit(3)\nreturn math.nan if b > 2 else a + b"
    case = python_case(f"time.sleep(0.012)\nprint(a, file=open({str(log)!r}, 'a'))\n{answer}")
    count = 100 * jobs
    process = start("run", case, *MC, count, "--jobs", jobs)
    wait_for(lambda: len(lines(log)) >= count / 2)
    process.kill()
    process.wait()
    made = len(set(lines(log)))
    resumed = mc(case, count, "--jobs", jobs).json
    # Whole groups, of 16 calls each, would lose half of one for each job.
    assert made - resumed["reused_calls"] <= 3 * jobs + resumed["failed_calls"]
    assert resumed["failed_calls"] > 0
    quick = python_case(answer.replace("os._exit(3)", "return math.nan"), name="quick")
    assert numbers(resumed) == numbers(mc(quick, count).json)
