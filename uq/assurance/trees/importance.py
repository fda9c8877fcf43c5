"""How much each basic event matters to the top event, from one pass down the diagram."""

from __future__ import annotations

import numpy as np

from uq.assurance.trees.diagram import Diagram, Floats

_CANCELLED = 1e-5  # a difference this much smaller than its terms has lost too many digits


def conditionals(diagram: Diagram, chances: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each event's Birnbaum measure, and the top's probability with it true and false."""
    value = diagram.values(chances)
    slope = np.zeros_like(value)
    slope[diagram.root] = 1.0
    for rows, tests in reversed(diagram.levels):
        reach, high, low = slope[rows], diagram.high[rows], diagram.low[rows]
        np.add.at(slope, high, reach * value[tests])
        np.add.at(slope, low, reach * value[tests ^ 1])
        rise = np.where(
            value[low] < 0.5, value[high] - value[low], value[low ^ 1] - value[high ^ 1]
        )
        slope[tests] += reach @ rise
    birnbaum = slope[diagram.event_rows] - slope[1:][diagram.event_rows]
    top = value[diagram.root]

    def given(state: float) -> Floats:
        result: Floats = top + (state - chances) * birnbaum
        doubtful = np.flatnonzero(result < _CANCELLED * top)
        for batch in diagram.batches(len(doubtful)):
            events = doubtful[batch]
            points = np.tile(chances, (len(events), 1))
            points[np.arange(len(events)), events] = state
            result[events] = diagram.probabilities(points)
        return result

    return birnbaum, given(1.0), given(0.0)
