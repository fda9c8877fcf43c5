"""One run in a fresh process, with its time and peak memory. Shared by two benchmarks."""

import json
import os
import subprocess
import sys
from pathlib import Path

MOTOR = Path(__file__).parents[1] / "cases" / "motor_case.toml"

_MEASURE = """
import json, resource, time
start = time.process_time()
seconds = work()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if {mac} else 2**10)
print(json.dumps(dict(seconds=seconds, cpu=time.process_time() - start, megabytes=peak)))
"""


def measure(code):
    """Run `code`, which defines `work()` to return its wall seconds, on one thread."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    script = code + _MEASURE.format(mac=sys.platform == "darwin")
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | threads)
    return json.loads(printed)


def run(case, folder=None, **options):
    """The time covers choosing the mesh, starting workers and storing; not imports or a report."""
    return measure(
        "from pathlib import Path\n"
        "from uq import runner, load\n"
        "from uq.options import Options\n"
        f"case, folder = load({str(case)!r}), {folder and str(folder)!r}\n"
        "def work():\n"
        f"    options = Options(**{options!r})\n"
        "    return runner.run(case, options, folder=folder and Path(folder)).seconds\n"
    )
