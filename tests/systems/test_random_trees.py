"""Seeded random trees with unequal probabilities, against enumeration and against SCRAM."""

import itertools
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from uq.assurance.trees.analysis import analyse
from uq.files.trees import read_tree

COHERENT = ("and", "or", "or", "atleast")
ANY = (*COHERENT, "and", "not", "xor")


def random_tree(seed, kinds, events, gates, nested=True):
    """Gates as (kind, inputs, needed), each using events and earlier gates. The last is the top."""
    rng = np.random.default_rng(seed)
    chances = {f"e{i}": float(10 ** rng.uniform(-2.5, -0.2)) for i in range(events)}
    made, unused = {}, list(chances)

    def formula(depth):
        kind = str(rng.choice(kinds))
        size = {"not": 1, "xor": 2, "atleast": rng.integers(3, 6)}.get(kind, rng.integers(2, 4))
        fresh = [unused.pop(0) for _ in range(min(rng.integers(1, size + 1), len(unused)))]
        others = [str(n) for n in rng.permutation([*chances, *made]) if n not in fresh]
        inputs = [*fresh, *others][:size]
        if nested and depth < 2 and size > len(fresh) and rng.random() < 0.3:
            inputs[-1] = formula(depth + 1)
        return kind, inputs, int(rng.integers(2, size)) if kind == "atleast" else 0

    for index in range(gates):
        made[f"g{index}"] = formula(0)
        unused.append(f"g{index}")
    made["top"] = (str(rng.choice(["or", "and"])), unused, 0) if unused[1:] else unused[0]
    return chances, made


def as_xml(chances, gates):
    def term(t):
        if isinstance(t, str):
            return f'<{"basic-event" if t in chances else "gate"} name="{t}"/>'
        kind, inputs, needed = t
        least = f' min="{needed}"' * bool(needed)
        return f"<{kind}{least}>{''.join(map(term, inputs))}</{kind}>"

    event = '<define-basic-event name="{}"><float value="{}"/></define-basic-event>'.format
    lines = [f'<define-gate name="{name}">{term(t)}</define-gate>' for name, t in gates.items()]
    body = "\n".join([*lines, *itertools.starmap(event, chances.items())])
    return f'<opsa-mef><define-fault-tree name="t">{body}</define-fault-tree></opsa-mef>'


def as_toml(chances, gates):
    def term(t):
        if isinstance(t, str):
            return t
        kind, inputs = t[0], list(map(term, t[1]))
        if kind in ("not", "atleast"):
            return f"~{inputs[0]}" if kind == "not" else f"atleast({t[2]}, {', '.join(inputs)})"
        return "(" + {"and": " & ", "or": " | ", "xor": " ^ "}[kind].join(inputs) + ")"

    lines = ["[gates]", *(f'{name} = "{term(t)}"' for name, t in gates.items()), "[events]"]
    return "\n".join([*lines, *(f"{name} = {p}" for name, p in chances.items())])


def truth_table(chances, gates):
    states = np.array(list(itertools.product([False, True], repeat=len(chances))))
    known = dict(zip(chances, states.T, strict=True))

    def value(t):
        if isinstance(t, str):
            return known[t]
        count = np.sum([value(part) for part in t[1]], axis=0)
        by_kind = {"and": count == len(t[1]), "or": count > 0, "not": count == 0, "xor": count == 1}
        return by_kind.get(t[0], count >= t[2])

    for name, t in gates.items():
        known[name] = value(t)
    return states, known["top"]


@pytest.mark.parametrize("kinds", [COHERENT, ANY], ids=["coherent", "negation"])
@pytest.mark.parametrize("seed", range(60))
def test_against_enumeration(write_case, seed, kinds):
    chances, gates = random_tree(seed, kinds, events=10, gates=4 + seed % 9)
    text, name = (as_xml, "t.xml") if seed % 2 else (as_toml, "t.toml")
    result = analyse(read_tree(write_case(text(chances, gates), name)), cut_sets=1000)
    states, fails = truth_table(chances, gates)
    p = np.array(list(chances.values()))
    weights = np.where(states, p, 1 - p).prod(axis=1)
    top = weights @ fails
    assert result.probability == approx(top, rel=1e-11, abs=0)
    assert result.reliability == approx(weights @ ~fails, rel=1e-11, abs=0)

    minimal = []
    for row in sorted(states[fails].tolist(), key=sum):
        found = frozenset(itertools.compress(chances, row))
        minimal += [] if any(other <= found for other in minimal) else [found]
    assert result.minimal_cut_sets == len(minimal)
    assert {frozenset(cut.events) for cut in result.cut_sets} == set(minimal)
    by_chance = sorted((np.prod([chances[e] for e in cut]) for cut in minimal), reverse=True)
    assert [cut.probability for cut in result.cut_sets] == approx(by_chance)

    for name, column in zip(chances, states.T, strict=True):
        given, without = (np.average(fails[c], weights=weights[c]) for c in (column, ~column))
        found = result.importance[name]
        assert found.birnbaum == approx(given - without, abs=1e-13)
        if top:
            assert found.fussell_vesely == approx(1 - without / top, abs=1e-9)
            assert (found.raw, 1 / found.rrw) == approx((given / top, without / top), abs=1e-9)


def scram_results(program, path, *flags):
    command = [program("scram"), "--bdd", "--importance", "true", *flags, str(path)]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    return report.find(".//sum-of-products"), report.findall(".//importance/basic-event")


@pytest.mark.parametrize("kinds", [COHERENT, ANY], ids=["coherent", "negation"])
@pytest.mark.parametrize("seed", range(20))
def test_against_scram(write_case, program, seed, kinds):
    path = write_case(as_xml(*random_tree(seed, kinds, 30, 25, nested=False)), "t.xml")
    products, events = scram_results(program, path, "--limit-order", "30", "--cut-off", "0")
    result = analyse(read_tree(path))
    assert result.probability == approx(float(products.get("probability")), rel=1e-5, abs=1e-15)
    if kinds is COHERENT:
        assert result.minimal_cut_sets == int(products.get("products"))
        assert events
    for event in events if result.probability > 1e-10 else []:  # SCRAM subtracts from 1.
        ours = result.importance[event.get("name")]
        theirs = [float(event.get(key)) for key in ("MIF", "CIF", "DIF", "RAW")]
        found = [ours.birnbaum, ours.fussell_vesely, ours.diagnosis, ours.raw]
        if kinds is ANY and found[0] * theirs[0] < 0:
            # Under negation SCRAM 0.16.2 can flip the sign, and then even prints a negative RAW.
            assert found[0] == approx(-theirs[0], rel=1e-5, abs=1e-9)
            continue
        assert found == approx(theirs, rel=1e-5, abs=1e-9)
        if ours.rrw < 1e6:
            assert ours.rrw == approx(float(event.get("RRW")), rel=1e-5)


def test_the_rest_of_the_format_against_scram(data, program):
    path = data / "features.xml"
    products, _ = scram_results(program, path, "--ccf", "true", "--mission-time", "500")
    result = analyse(read_tree(path, mission_time=500))
    assert result.probability == approx(float(products.get("probability")), rel=1e-5)
    assert result.minimal_cut_sets == int(products.get("products"))
