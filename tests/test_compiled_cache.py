"""Where compiled kernels are kept. A file in a folder's place stops even root from writing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import failprob_jit

PROGRAM = """
from failprob_jit import kernel

@kernel
def twice(x):
    return 2 * x

print(twice(21), sum(twice.stats.cache_hits.values()))
"""


def test_a_read_only_install_compiles_once_or_else_each_time(tmp_path):
    source, copy = Path(failprob_jit.__file__).parent, tmp_path / "failprob_jit"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "program.py").write_text(PROGRAM)
    for blocked in (copy / "__pycache__", tmp_path / "no", tmp_path / f"failprob-{os.getuid()}"):
        blocked.touch()

    def run(cache):
        places = {"XDG_CACHE_HOME": str(tmp_path / cache), "TMPDIR": str(tmp_path)}
        env = os.environ | places | {"NUMBA_CACHE_DIR": ""}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=env).split()

    assert [run("cache"), run("cache"), run("no")] == [[b"42", b"0"], [b"42", b"1"], [b"42", b"0"]]
