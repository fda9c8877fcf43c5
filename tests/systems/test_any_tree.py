"""Whatever a tree's file holds, it gives a probability or a refusal that names the file."""

import json
import re

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from uq.assurance.trees.allocation import allocate
from uq.assurance.trees.analysis import analyse
from uq.errors import InputError
from uq.files.trees import read_tree
from uq.report.allocation import allocation_page
from uq.report.tree import tree_page
from uq.result import plain

many = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])

TREE = """mission_time = "24 h"
[gates]
top = { formula = "g | (a & ~h) | atleast(2, b, c, d)", label = "Top" }
g = "c ^ d"
[events]
a = { rate = "3 FIT", time = 5, quantity = 2, error_factor = 3 }
b = { successes = 8, trials = 10, prior = [1, 2] }
c = 0.1
d = { probability = 0.1, evidence = "x" }
h = false
[common_causes]
both = { members = ["c", "d"], beta = 0.1 }
"""
DIAGRAM = """top = "s"
[blocks]
s = { series = ["a", "t", { k = 2, of = ["a", "b", "c"] }] }
t = { parallel = ["b", "c"], weight = 2 }
[parts]
a = { reliability = 0.9, ratings = [1, 2, 3, 4] }
b = { rate = 0.001, time = "3 min", weight = 1 }
c = { failures = 1, trials = 9, weight = 1 }
"""
VALUES = """0 1 -1 2 0.5 1e-320 1e299 1e999 nan true [] {} [[]]
[1,2] 1979-05-27 "" "a" "s" "top" "~"
["a","a"] ["s"] "true" "1e400h"
"5cycles" "\\u0000" {series=["a"]} 99999999999999999999"""
PIECES = """<or> </or> <not> <xor> <and/> <label> <float/>
"0" "1" "-1" "nan" "1e999" "top" "p1" "²"
"years" "beta" &amp; &x; <![CDATA[ <!-- <exponential/>
<factors/> <members/> min name role"""


def edits(words):
    return st.lists(st.tuples(st.integers(0, 999), words), min_size=1, max_size=3)


def edited(text, pattern, changes):
    parts = re.split(f"({pattern})", text)
    for at, word in changes:
        parts[1 + 2 * (at % (len(parts) // 2))] = word
    return "".join(parts).encode("utf-8", "replace")


def solved_or_refused(path, content, method=None):
    path.write_bytes(content)
    try:
        tree = read_tree(path)
        result = analyse(tree, samples=100)
        assert 0 <= result.probability <= 1
        assert abs(result.probability + result.reliability - 1) < 1e-9
        json.dumps(plain(result.to_dict()), allow_nan=False)
        tree_page(result), tree_page(result, whole=True)
        if method:
            allocation = allocate(tree, 0.9, method)
            assert abs(allocation.shares[0].allowed - 0.1) < 1e-9
            allocation_page(allocation)
    except InputError as error:
        assert str(path) in str(error)
        assert len(str(error)) < 2000


@many
@given(st.binary(max_size=100), st.sampled_from([b"", b"<opsa-mef>", b"[gates]\n", b"<?xml "]))
def test_any_bytes(tmp_path, content, start):
    solved_or_refused(tmp_path / "tree", start + content)


@many
@given(
    st.sampled_from([TREE, DIAGRAM]),
    edits(st.sampled_from(VALUES.split())),
    st.sampled_from(["equal", "arinc", "feasibility"]),
)
def test_toml_with_some_values_changed(tmp_path, text, changes, method):
    content = edited(text, r'"[^"]*"|\b\d[\d.]*|false', changes)
    solved_or_refused(tmp_path / "tree.toml", content, method)


@many
@given(
    st.lists(st.sampled_from([*"ab&|^~(),12' ", "atleast(", "not ", "true", "top"]), max_size=12)
)
def test_any_formula(tmp_path, tokens):
    text = f'[gates]\ntop = "{"".join(tokens)}"\n[events]\na = 0.1\nb = 0.2'
    solved_or_refused(tmp_path / "tree.toml", text.encode())


@many
@given(
    st.sampled_from(['"[^"]*"', "<[^<>]*/>", "<[^<>]*>"]),
    edits(st.sampled_from(["", *PIECES.split()])),
)
def test_xml_with_some_pieces_changed(tmp_path, data, pattern, changes):
    text = (data / "features.xml").read_text()
    solved_or_refused(tmp_path / "tree.xml", edited(text, pattern, changes))
