"""A tiny process that ends our solvers if we are killed and cannot end them ourselves.

It reads `+PID` as a solver starts, `-PID` as it ends, and `@PATH` (in hexadecimal) for a scratch
folder that must go too. Its input closes when we are gone.
It is run as a script in a bare interpreter, so it imports only the standard library.
"""

import os
import sys


def end_group(pid: int) -> None:
    """Kill a process that leads a group, and everything that it started."""
    if sys.platform == "win32":
        import subprocess

        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
    else:
        try:
            os.killpg(pid, 9)
        except OSError:  # it has already gone
            return


def _watch() -> None:
    running: set[int] = set()
    folders = []
    for line in sys.stdin:
        if line.startswith("@"):
            folders.append(os.fsdecode(bytes.fromhex(line[1:])))
        else:
            (running.add if line.startswith("+") else running.discard)(int(line[1:]))
    for pid in running:
        end_group(pid)
    for folder in filter(os.path.isdir, folders):
        import shutil

        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch()
