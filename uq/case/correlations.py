"""Reading `[[correlations]]` into the correlation matrix of the normal scores."""

from collections.abc import Sequence

import numpy as np

from uq.errors import quoted, suggest
from uq.files.fields import Fields
from uq.inputs.joint import Variable
from uq.inputs.marginals import Array
from uq.inputs.nataf import normal_correlation


def read_correlations(top: Fields, variables: Sequence[Variable]) -> Array | None:
    index = {variable.name: i for i, variable in enumerate(variables)}
    matrix, seen = np.eye(len(variables)), set()
    for entry in top.tables("correlations"):
        pair, pearson = entry.texts("between"), entry.number("pearson")
        entry.finish()
        if len(pair) != 2 or pair[0] == pair[1]:
            raise entry.error("between", 'must name two different variables, as in ["a", "b"].')
        for name in pair:
            if name not in index:
                message = f"{quoted(name)} is not a random variable. {suggest(name, index)}"
                raise entry.error("between", message)
        if frozenset(pair) in seen:
            raise entry.error("between", "this pair already has a correlation. Keep one.")
        seen.add(frozenset(pair))
        if not -1 < pearson < 1:
            mend = "For a perfect correlation, use one variable."
            raise entry.error("pearson", f"must lie between -1 and 1, got {pearson:g}. {mend}")
        i, j = index[pair[0]], index[pair[1]]
        try:
            rho = normal_correlation(variables[i].marginal, variables[j].marginal, pearson)
        except ValueError as error:
            raise entry.error("pearson", f"{pair[0]} and {pair[1]}: {error}") from None
        matrix[i, j] = matrix[j, i] = rho
    if np.array_equal(matrix, np.eye(len(variables))):
        return None
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < 1e-12:
        involved = [v.name for v, w in zip(variables, vectors[:, 0], strict=True) if abs(w) > 0.1]
        raise top.error(
            "correlations",
            f"those among {', '.join(involved)} cannot all hold at once (the matrix is not "
            "positive definite). Weaken them, or add the pairs left out, which count as zero.",
        )
    return matrix
