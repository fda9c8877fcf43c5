"""The command's start-up, and the default motor-case run, against bare imports."""

import sys
from pathlib import Path

from _processes import fastest, report

UQ = str(Path(sys.executable).with_name("uq"))
MOTOR = str(Path(__file__).parents[1] / "cases" / "motor_case.toml")


def main() -> None:
    for arguments, module in ((["--help"], "numpy"), (["run", MOTOR], "sklearn.gaussian_process")):
        timings = fastest([UQ, *arguments], [sys.executable, "-c", f"import {module}"], repeats=7)
        report(f"uq {arguments[0]} against import {module}", *timings, most=2)


if __name__ == "__main__":
    main()
