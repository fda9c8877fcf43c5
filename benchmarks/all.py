"""The table of docs/performance.md, as Markdown rows. It wants a quiet machine with two cores.

    python benchmarks/all.py [NAME ...]

Without names it runs the first group below. A part that lacks its peer says so, and the rest go on.
Nothing is kept between runs but the compiled kernels, whose first compilation has a row.
With FAILPROB_RELEASE set to the folder of an earlier version, `startup` is timed against that too.
"""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path

from _processes import ONE_THREAD

TABLE = {
    "predict": "kriging.predict",
    "error": "kriging.error",
    "vessel": "fem_elastic.elastic",
    "plastic": "fem_plastic.plastic",
    "section": "sections.elastic",
    "limit": "sections.limit",
    "busy": "parallel.busy",
    "cores": "parallel.cores",
    "growth": "scaling.predictions",
    "startup": "startup.startup",
}
MORE = {
    "peers": "kriging.peers",
    "fit": "kriging.fit",
    "slow_calls": "parallel.slow_calls",
    "store": "parallel.store",
    "scaling": "scaling.scaling",
    "monte_carlo": "monte_carlo.main",
    "trees": "trees",
    "active_learning": "active_learning",
}


def main(names: list[str]) -> None:
    parts = TABLE | MORE
    if not set(names) <= parts.keys():
        sys.exit(f"{__doc__}\n{' '.join(TABLE)}\n{' '.join(MORE)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | ours | against | ratio | peak MB |\n|---|---|---|---|---|", flush=True)
    failed, seconds = [], {}
    for name in names or TABLE:
        start, (module, _, function) = time.perf_counter(), parts[name].partition(".")
        code = ["-c", f"import {module}; {parts[name]}()"] if function else [f"{module}.py"]
        command, folder = [sys.executable, *code], Path(__file__).parent
        if subprocess.run(command, cwd=folder, env=ONE_THREAD, check=False).returncode:
            failed.append(name)
        seconds[name] = time.perf_counter() - start
    each = ", ".join(f"{name} {taken:.0f}" for name, taken in seconds.items())
    print(f"\n{sum(seconds.values()):.0f} s: {each}.")
    if failed:
        sys.exit(f"Did not complete: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
