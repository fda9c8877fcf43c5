"""Finding where a vectorized function mixes its points, as `np.max([a, b])` does."""

import ast
from collections.abc import Iterator

_REDUCTIONS = frozenset(
    ["max", "min", "amax", "amin", "nanmax", "nanmin", "sum", "mean", "std", "prod", "norm"]
)


def mixing_warnings(source: str, name: str) -> list[str]:
    """Such a function returns one number for each point, yet each depends on all the others."""
    functions = [n for n in ast.parse(source).body if isinstance(n, ast.FunctionDef)]
    return [
        f"{name} is vectorized, and on line {call.lineno} {ast.unparse(call.func)} has no axis, so "
        "it mixes all the points of a batch. Give it an axis, or set vectorized = false."
        for function in functions
        if function.name == name
        for call in _mixing(function)
    ]


def _mixing(function: ast.FunctionDef) -> Iterator[ast.Call]:
    """The reductions of whole arrays that come from the arguments and reach the result."""
    arrays = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
    carried: dict[str, list[ast.Call]] = {}
    steps = [
        n for n in ast.walk(function) if isinstance(n, ast.Assign | ast.AugAssign | ast.Return)
    ]
    for step in sorted(steps, key=lambda step: step.lineno):
        read = _names(step.value) if step.value else set()
        calls = [call for call in ast.walk(step) if _reduces(call, arrays)]
        calls += [call for name in read for call in carried.get(name, ())]
        if isinstance(step, ast.Return):
            yield from list(dict.fromkeys(c for c in calls if isinstance(c, ast.Call)))[:1]
            continue
        for target in step.targets if isinstance(step, ast.Assign) else [step.target]:
            arrays |= _names(target) if read & arrays else set()
            for name in _names(target):
                carried.setdefault(name, []).extend(c for c in calls if isinstance(c, ast.Call))


def _reduces(node: ast.AST, arrays: set[str]) -> bool:
    match node:
        case ast.Call(func=ast.Attribute(value=owner, attr=attr), args=args, keywords=[]):
            if ast.unparse(owner).partition(".")[0] in ("np", "numpy") and not _is_call(owner):
                return attr in _REDUCTIONS and len(args) == 1 and bool(_names(args[0]) & arrays)
            return attr in _REDUCTIONS and not args and bool(_names(owner) & arrays)
    return False


def _is_call(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Call) for part in ast.walk(node))


def _names(node: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
