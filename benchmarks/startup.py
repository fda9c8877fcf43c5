"""The command's start-up, the default motor-case run, and what the first compilation adds."""

import os
import sys
import tempfile
from pathlib import Path

from _fem_peers import VESSELS, vessel_case
from _processes import CASES, compare, duration, fastest, row, timed

UQ = [sys.executable, "-m", "uq"]


def startup():
    for work, arguments, module in (
        ("`uq --help`", ["--help"], "numpy"),
        (
            "`uq run` of the motor case",
            ["run", "cases/motor_case.toml"],
            "sklearn.gaussian_process",
        ),
    ):
        peers = {f"`import {module}`": [sys.executable, "-c", f"import {module}"]}
        if release := os.environ.get("FAILPROB_RELEASE"):
            peers["the earlier version"] = ["env", "-C", release, *UQ, *arguments]
        own = ["env", "-C", CASES.parent, *UQ, *arguments]
        ours, *theirs = fastest(own, *peers.values(), repeats=7)
        for peer, timing in zip(peers, theirs, strict=True):
            compare(work, ours.seconds, peer, timing.seconds, ours.megabytes)
    with tempfile.TemporaryDirectory() as folder:
        limit = vessel_case(folder, VESSELS["hemispherical"], analysis="limit", yield_strength=450)
        for kind, case in (
            ("section", CASES / "motor_with_bosses.toml"),
            ("yielding vessel", limit),
        ):
            cache = str(Path(folder, kind))
            first, later = (timed([*UQ, "solve", case], NUMBA_CACHE_DIR=cache) for _ in range(2))
            work, against = f"`uq solve` of a {kind}", f"its first time, {duration(first.seconds)}"
            row(work, duration(later.seconds), against, "", later.megabytes)
