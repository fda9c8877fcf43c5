"""The Aralia fault trees: agreement with the reference values, and CPU time beside SCRAM.

    python benchmarks/trees.py [FOLDER]

FOLDER holds the trees in Open-PSA XML, from the SCRAM repository. Both programs are timed from the
file to the exact probability, without start-up; SCRAM is spared all cut sets above order 1.
Then each tree, the two without a reference value included, has its whole analysis.
"""

import argparse
import csv
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from uq.assurance.trees.analysis import analyse
from uq.assurance.trees.solver import probability_of
from uq.errors import InputError
from uq.files.trees import read_tree

ROOT = Path(__file__).parents[1]
TARGET = 1.5
TRIVIAL = """<opsa-mef><define-fault-tree name="t">
<define-gate name="g"><basic-event name="e"/></define-gate>
<define-basic-event name="e"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def scram_seconds(path: Path) -> float:
    before = os.times()
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def scram_start_up() -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trivial.xml").write_text(TRIVIAL)
        return statistics.median(scram_seconds(Path(folder, "trivial.xml")) for _ in range(21))


def whole_analysis(path: Path, expected: str) -> tuple[str, bool]:
    """A line on the cut sets, and whether their count is right."""
    start, tree = time.process_time(), read_tree(path)
    try:
        result = analyse(tree)
    except InputError:
        return f"refused in {time.process_time() - start:.1f} s", not expected
    count = result.minimal_cut_sets
    line = f"p = {result.probability:.6g}, {count} cut sets in {time.process_time() - start:.1f} s"
    return line, not expected or count == int(expected)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=ROOT.parent / "shared/public/aralia"
    )
    arguments = parser.parse_args()
    if not arguments.folder.is_dir() or not shutil.which("scram"):
        parser.error("this needs the folder of Aralia trees, and the program scram")
    table = (ROOT / "tests/systems/data/aralia_reference.csv").read_text().splitlines()
    start_up, ours, theirs, wrong = scram_start_up(), 0.0, 0.0, []
    for row in csv.DictReader(table):
        path, line, right = arguments.folder / f"{row['name']}.xml", "", True
        if row["probability"]:
            start = time.process_time()
            probability = probability_of(read_tree(path))
            mine, other = time.process_time() - start, scram_seconds(path) - start_up
            ours, theirs = ours + mine, theirs + other
            line = f"{mine:6.2f} s, SCRAM {other:6.2f} s"
            right = math.isclose(float(f"{probability:.6g}"), float(row["probability"]))
        more, counted = whole_analysis(path, row["minimal_cut_sets"])
        wrong += [] if right and counted else [row["name"]]
        print(f"{row['name']:10}{line:26}{more}", flush=True)
    print(f"Total {ours:.1f} s, SCRAM {theirs:.1f} s: ratio {ours / theirs:.2f} (target {TARGET}).")
    print(f"Wrong: {', '.join(wrong) or 'none'}.")
    return int(bool(wrong) or ours > TARGET * theirs)


if __name__ == "__main__":
    sys.exit(main())
