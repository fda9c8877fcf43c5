import os
import subprocess
import sys
import textwrap
import time

import pytest

# A shell's background job passes on a SIGINT that is ignored.
MAIN = """
import signal
from uq.cli.app import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
CASE = """
[variables]
a = {{ dist = "normal", mean = 0, std = 1 }}
b = {{ dist = "normal", mean = 0, std = 1 }}

[limit_states]
g = "{limit}"

[model]
outputs = ["y"]
{model}
"""


@pytest.fixture
def python_case(tmp_path, write_case):
    """A case of two standard normals around `def f(a, b)` with this body."""

    def write(body, more="", limit="2.5 - y", name="case"):
        head = "import math, os, time\nimport numpy as np\n\ndef f(a, b):\n"
        code = head + textwrap.indent(textwrap.dedent(body), "    ")
        (tmp_path / f"{name}_model.py").write_text(code)
        model = f'provider = "python"\nfunction = "{name}_model.py:f"\n{more}'
        return write_case(CASE.format(limit=limit, model=model), f"{name}.toml")

    return write


@pytest.fixture
def shell_case(tmp_path, write_case):
    """The same around a shell script, which gets a and b as $1 and $2 and prints `y = ...`."""
    if sys.platform == "win32":
        pytest.skip("needs a POSIX shell")

    def write(script, more="", limit="2.5 - y", name="case"):
        (tmp_path / f"{name}.sh").write_text(textwrap.dedent(script))
        model = (
            f'provider = "command"\ncommand = ["sh", "{name}.sh", "{{{{a}}}}", "{{{{b}}}}"]\n'
            f'patterns = {{ y = "y =" }}\n{more}'
        )
        return write_case(CASE.format(limit=limit, model=model), f"{name}.toml")

    return write


@pytest.fixture
def start(tmp_path):
    """Starts `uq` as a process that leads a group, as a terminal would."""
    started = []

    def launch(*arguments, **options):
        command = [sys.executable, "-c", MAIN]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command += map(str, arguments)
        started.append(
            subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes, **options)
        )
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def wait_for():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    return wait


@pytest.fixture
def lines():
    return lambda path: path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def alive():
    import psutil

    def check(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return check


@pytest.fixture
def numbers():
    """The part of a result that must not depend on workers, stores or interruptions."""
    return lambda data: {key: data[key] for key in ("limit_states", "outputs", "failed_calls")}


@pytest.fixture
def mc(uq_cli):
    """`uq run CASE --method mc --samples N --json`, without the cost of a report."""

    def run(case, samples, *flags):
        return uq_cli("run", case, "--method", "mc", "--samples", samples, "--json", *flags)

    return run


@pytest.fixture
def posix():
    if os.name != "posix":
        pytest.skip("needs POSIX signals")
