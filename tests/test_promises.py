"""What a release promises: its public names, its flags, and the files that it stored.

`fixtures/format1` is only ever added to. `execution/test_migration.py` resumes its run folders.
"""

import inspect
import json
import math
import re
from importlib import import_module
from pathlib import Path

import pytest
from scipy import stats

FORMAT1 = Path(__file__).parent / "fixtures" / "format1"
SURFACE = json.loads((FORMAT1 / "surface.json").read_text())


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_public_name_takes_the_arguments_that_it_took(name):
    module, _, attribute = name.rpartition(".")
    public = getattr(import_module(module), attribute)
    if (promised := SURFACE["python"][name]) is None:
        assert inspect.isclass(public)
        return
    parameters, promised = inspect.signature(public).parameters, promised.split()
    assert list(parameters)[: len(promised)] == promised
    assert all(p.default is not p.empty for p in list(parameters.values())[len(promised) :])


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_has_the_flags_that_it_had(uq_cli, command):
    assert set(SURFACE["commands"][command].split()) <= set(uq_cli(command, "--help").out.split())


def keys(data, prefix=""):
    for key, value in data.items() if isinstance(data, dict) else ():
        yield prefix + key
        yield from keys(value, f"{prefix}{key}.")


def test_a_case_of_format_1_means_what_it_meant(uq_cli):
    spread = math.log(1.01) + math.log(1.04) - 2 * math.log(1 + 0.3 * 0.1 * 0.2)
    exact = {
        "breaks": stats.norm.cdf(-math.log(400 / 300 * (1.04 / 1.01) ** 0.5) / spread**0.5),
        "storm": stats.gumbel_r.sf(10 * math.pi / 6**1.5 + 0.5772157),
        "gusty": math.exp(-1),
        "tight": 1 / 4,
        "late": math.exp(-2),
        "worn": 4 * math.exp(-3),
        "small": 1 / 4,
        "low": 1 / 8,
        "high": 2 * stats.norm.sf(1),
        "wild": 1 / 2,
        "lost": 2 / 10,
    }
    result = uq_cli("run", FORMAT1 / "case.toml", "--json").json
    assert {n: e["pf"] for n, e in result["limit_states"].items()} == pytest.approx(exact, rel=0.03)
    assert result["system"]["pf"] == pytest.approx(1 / 4, rel=0.02)
    stored = json.loads((FORMAT1 / "result.json").read_text())
    assert set(keys(stored)) <= set(keys(result))


def test_the_programs_of_the_first_manual_still_run():
    first, *others = re.findall(r"```python\n(.*?)```", (FORMAT1 / "programs.md").read_text(), re.S)
    exec(first, names := {})
    exact = stats.gumbel_r(50, 4).expect(lambda load: stats.norm(300, 20).cdf(load / 0.35))
    assert names["result"].limit_states["g"].pf == pytest.approx(exact, rel=0.2)
    assert len(others) == 4
    for program in others:
        exec(program, names)


def test_a_result_of_format_1_opens(uq_cli, write_case):
    link = f"{{ result = '{FORMAT1 / 'result.json'}', limit_state = 'lost' }}"
    tree = write_case(f"[gates]\ntop = 'a & b'\n[events]\na = {link}\nb = 0.5\n")
    assert uq_cli("tree", tree, "--json").json["probability"] == pytest.approx(0.1, rel=0.02)
