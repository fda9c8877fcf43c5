"""A gate written on one line: `a | (b & ~c) | atleast(2, x, y, z)`."""

from __future__ import annotations

import re
from typing import Any

from uq.assurance.trees.model import MAX_DEPTH, Formula, Term
from uq.errors import quoted

_TOKEN = re.compile(r"'[^']+'|\w[\w.-]*|&&|\|\||\S")
_OPERATORS: list[tuple[Any, tuple[str, ...]]] = [  # the loosest first
    ("or", ("|", "||", "or")),
    ("xor", ("^", "xor")),
    ("and", ("&", "&&", "and")),
]
_CALLS = ("and", "or", "xor", "atleast")


def parse_formula(text: str) -> Term:
    """Parse a formula, or raise ValueError with what is wrong."""
    tokens = ["", *reversed(_TOKEN.findall(text))]
    term = _chain(tokens, 0, 0)
    _expect(tokens, "", "an operator (|, &, ^)")
    return term


def _chain(tokens: list[str], level: int, depth: int) -> Term:
    if level == len(_OPERATORS):
        return _operand(tokens, depth)
    kind, spellings = _OPERATORS[level]
    inputs = [_chain(tokens, level + 1, depth)]
    while tokens[-1].lower() in spellings:
        tokens.pop()
        inputs.append(_chain(tokens, level + 1, depth))
    return Formula(kind, tuple(inputs)) if len(inputs) > 1 else inputs[0]


def _operand(tokens: list[str], depth: int) -> Term:
    if depth > MAX_DEPTH // 2:
        raise ValueError(f"nested past the limit of {MAX_DEPTH // 2} brackets. Use named gates.")
    if not re.match(r"[\w(~!]|'.", tokens[-1]):
        raise _unexpected(tokens, "a name")
    token = tokens.pop()
    word: Any = token.lower()
    if word in ("~", "!", "not"):
        return Formula("not", (_operand(tokens, depth + 1),))
    if word == "(":
        term = _chain(tokens, 0, depth + 1)
        _expect(tokens, ")", "a closing bracket")
        return term
    if tokens[-1] != "(":
        return {"true": True, "false": False}.get(token, token.strip("'"))
    if word not in _CALLS:
        raise ValueError(f"{quoted(token)} is not supported. Use {', '.join(_CALLS)} or not.")
    inputs: list[Term] = []
    while not inputs or tokens[-1] == ",":
        tokens.pop()
        inputs.append(_chain(tokens, 0, depth + 1))
    _expect(tokens, ")", "a comma or a closing bracket")
    if word != "atleast":
        return Formula(word, tuple(inputs))
    needed, *voters = inputs
    if needed not in [str(count) for count in range(1, len(inputs))]:
        raise ValueError(
            f"atleast must start with a whole number from 1 to its {len(voters)} inputs."
        )
    return Formula("atleast", tuple(voters), int(str(needed)))


def _expect(tokens: list[str], token: str, wanted: str) -> None:
    if tokens[-1] != token:
        raise _unexpected(tokens, wanted)
    tokens.pop()


def _unexpected(tokens: list[str], wanted: str) -> ValueError:
    found = quoted(tokens[-1]) if tokens[-1] else "the end"
    return ValueError(f"expected {wanted}, found {found}. Write as in a | (b & ~c).")
