"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import signal
import socket

import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def scheduler():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        yield cluster.scheduler_address


def test_one_job_two_jobs_and_dask_agree(scheduler, python_case, shell_case, cases, mc, numbers):
    def models(name):
        yield python_case("return math.nan if b > 1 else a * b", name=f"python_{name}"), 200
        yield shell_case('echo "y = $1"', limit="y", name=f"shell_{name}"), 20
        yield cases / "motor_case.toml", 500

    ways = {"one": (), "two": ("--jobs", 2), "dask": ("--scheduler", scheduler)}
    found = {
        name: [mc(case, samples, *flags).json for case, samples in models(name)]
        for name, flags in ways.items()
    }
    for one, two, dask in zip(*found.values(), strict=True):
        assert numbers(one) == numbers(two) == numbers(dask)
        assert one["model_calls"] == two["model_calls"] == dask["model_calls"] > 0


@pytest.mark.usefixtures("posix")
def test_killing_a_worker_loses_nothing(
    scheduler, python_case, start, mc, numbers, wait_for, lines, tmp_path
):
    log = tmp_path / "pids.log"
    body = f"print(os.getpid(), file=open({str(log)!r}, 'a'))\ntime.sleep(0.03)\nreturn a"
    flags = ("--method", "mc", "--samples", 80, "--json", "--scheduler", scheduler)
    process = start("run", python_case(body, limit="y"), *flags)
    wait_for(lambda: len(lines(log)) > 10)
    os.kill(int(lines(log)[10]), signal.SIGKILL)
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    calm = mc(python_case("return a", limit="y", name="calm"), 80).json
    assert numbers(json.loads(out)) == numbers(calm) and calm["failed_calls"] == 0


def test_an_unreachable_scheduler_is_a_clear_error(python_case, mc, monkeypatch):
    monkeypatch.setattr("uq.execution.cluster.CONNECT_SECONDS", 0.5)
    case = python_case("return a")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        run = mc(case, 5, "--scheduler", address)
    assert run.status == 1 and f"Cannot reach a Dask scheduler at {address}" in run.err
    assert mc(case, 5, "--scheduler", "no address").status == 2


@pytest.mark.usefixtures("posix")
def test_ctrl_c_ends_a_batchs_solvers_on_the_workers(
    scheduler, shell_case, start, wait_for, lines, alive, tmp_path
):
    log = tmp_path / "pids.log"
    cases = [shell_case(f"sleep 300 & echo $! >> {log}; wait", name=name) for name in "pq"]
    process = start("batch", *cases, "--out", "out", "--samples", 9, "--scheduler", scheduler)
    wait_for(lambda: len(lines(log)) >= 2)
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=30)
    assert process.returncode == 1 and "Traceback" not in err
    wait_for(lambda: not any(map(alive, lines(log))))
