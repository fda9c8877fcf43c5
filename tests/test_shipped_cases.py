"""Each shipped case is copied and run as `uq example` says."""

import shlex

import pytest

from uq.files.examples import examples


@pytest.mark.parametrize("name", examples())
def test_a_shipped_case_runs_in_an_empty_folder(uq_cli, program, tmp_path, name):
    copied = uq_cli("example", name, "--json").json
    if '"ccx"' in (tmp_path / f"{name}.toml").read_text("utf-8") or "ccx" in name:
        program("ccx")
    done = uq_cli(*shlex.split(copied["command"])[1:], "--json")
    assert done.status == 0, done.err
    assert done.json


def test_a_changed_copy_is_never_overwritten(uq_cli, tmp_path):
    (tmp_path / "motor_case.toml").write_text("mine")
    assert uq_cli("example", "motor_case").status == 2
    assert (tmp_path / "motor_case.toml").read_text() == "mine"
    assert "Did you mean 'motor_case'" in uq_cli("example", "motorcase").err
