"""Timing whole processes side by side, on one thread."""

import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    output: str


def timed(command: Sequence[str]) -> Timing:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ONE_THREAD) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return Timing(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def fastest(*commands: Sequence[str], repeats: int) -> list[Timing]:
    """Each command's best time. They take turns, so that a busy spell slows them alike."""
    rounds = [[timed(command) for command in commands] for _ in range(repeats)]
    return [min(column, key=lambda timing: timing.seconds) for column in zip(*rounds, strict=True)]


def report(name: str, ours: Timing, theirs: Timing, *, most: float) -> None:
    ratio = ours.seconds / theirs.seconds
    verdict = "met" if ratio <= most else "MISSED"
    print(
        f"{name}: {ours.seconds:.3f} s against {theirs.seconds:.3f} s, "
        f"ratio {ratio:.2f} (target: at most {most:g}, {verdict})"
    )
