"""Clocks for functions and for whole processes, and the rows that the benchmarks print."""

import json
import os
import resource
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
CASES = Path(__file__).parents[1] / "cases"

# A process starts with its parent's peak memory, so a small one stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    output: str


def timed(command, **environment):
    """A whole process, on one thread and by the wall clock. Exit status 3 is no failure."""
    launcher = [sys.executable, "-I", "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launcher, capture_output=True, text=True, env=ONE_THREAD | environment)
    output, _, last = done.stdout.rstrip().rpartition("\n")
    seconds, peak, status = map(float, last.split())
    if status not in (0, 3):
        sys.exit(f"{command} failed:\n{done.stderr}")
    return Timing(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), output)


def python(code, **environment):
    """`timed`, of some code that prints one JSON value, with that value."""
    timing = timed([sys.executable, "-c", code], **environment)
    return timing, json.loads(timing.output)


def uq_run(case, *flags):
    """`timed`, of `uq run`, with its result."""
    timing = timed([sys.executable, "-m", "uq", "run", case, *flags, "--json"])
    return timing, json.loads(timing.output)


def fastest(*commands, repeats):
    """Each command's best time. They take turns, so that a busy spell slows them alike."""
    rounds = [[timed(command) for command in commands] for _ in range(repeats)]
    return [min(column, key=lambda timing: timing.seconds) for column in zip(*rounds, strict=True)]


def cpu():
    """Processor seconds of this process and of its finished children."""
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)


def race(*contenders, rounds):
    """The median processor seconds of each function. They take turns, to meet the same load."""
    times = [[] for _ in contenders]
    for _ in range(rounds):
        for seconds, function in zip(times, contenders, strict=True):
            start = cpu()
            function()
            seconds.append(cpu() - start)
    return [statistics.median(seconds) for seconds in times]


def duration(seconds):
    units = ((3600, "h"), (120, None), (1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns"))
    size, unit = next((size, unit) for size, unit in units if seconds >= size)
    return f"{seconds / (size or 1e-9):.3g} {unit}" if unit else f"{seconds / 60:.0f} min"


def times(ratio):
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×" if ratio >= 2.5 else f"{ratio:.2f}×"


def row(work, ours, against="", ratio="", megabytes=None):
    peak = f"{megabytes:.0f}" if isinstance(megabytes, float) else megabytes or ""
    print(f"| {work} | {ours} | {against} | {ratio} | {peak} |", flush=True)


def compare(work, ours, peer, theirs, megabytes=None):
    """A row of two times. Its ratio is how many times as fast we are."""
    row(work, duration(ours), f"{peer}, {duration(theirs)}", times(theirs / ours), megabytes)
