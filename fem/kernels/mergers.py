"""The order in which a mesh's elements merge into fronts: multiple minimum degree (Liu, 1985).

``fronts`` is the table of `fem.kernels.frontal`, in the order of their making: the elements, and
then the mergers. Each one's dofs lie in ``dofs`` from its ROWS on, with its pivots first.
"""

from typing import Any

from failprob_jit import inline, kernel
from fem.kernels.frontal import ELDEST, ELEMENT, PARENT, PIVOTS, ROWS, SIZE, SLOT


@inline
def _root(above: Any, front: int) -> int:
    while above[front] != front:
        above[front] = above[above[front]]
        front = above[front]
    return front


@inline
def _condense(front: Any, dofs: Any, holders: Any) -> None:
    """Move the dofs that no other front holds to the head of the list."""
    own = dofs[front[ROWS] :]
    for k in range(front[SIZE]):
        if holders[own[k]] == 1:
            own[k], own[front[PIVOTS]] = own[front[PIVOTS]], own[k]
            front[PIVOTS] += 1


@kernel
def merge(of_element: Any, holders: Any, pairs: Any, fronts: Any, dofs: Any, work: Any) -> int:
    """Merge ``pairs`` of elements, the smallest front first. Returns the number of fronts, or 0 if
    ``dofs`` is too short.

    ``holders`` counts the elements at each dof, or is 0 for a held one. A row of ``pairs`` has two
    elements, and a lower bound on the size of their merger, at which it is next looked at.
    """
    (above, seen), end, count, limit, stamp = work, 0, len(of_element), 0, 0
    for element in range(count):
        fronts[element, ROWS], fronts[element, ELEMENT] = end, element
        for dof in of_element[element]:
            dofs[end] = dof
            end += holders[dof] > 0
        fronts[element, SIZE] = end - fronts[element, ROWS]
        _condense(fronts[element], dofs, holders)
    while limit < 2**40:
        least = 2**40
        for pair in pairs:
            if pair[2] <= limit and _root(above, pair[0]) == _root(above, pair[1]):
                pair[2] = 2**40
            if pair[2] <= limit:
                both, size, stamp = (_root(above, pair[0]), _root(above, pair[1])), 0, stamp + 2
                if end + fronts[both[0], SIZE] + fronts[both[1], SIZE] > len(dofs):
                    return 0
                for child in both:
                    first = fronts[child, ROWS]
                    for dof in dofs[first + fronts[child, PIVOTS] : first + fronts[child, SIZE]]:
                        dofs[end + size] = dof
                        size += seen[dof] < stamp
                        seen[dof] = stamp + (seen[dof] == stamp)
                pair[2] = size if size > limit else 2**40
                if size <= limit:
                    for dof in dofs[end : end + size]:
                        holders[dof] -= seen[dof] - stamp
                    for child in both:
                        fronts[child, PARENT] = above[child] = count
                    fronts[count, ROWS], fronts[count, SIZE] = end, size
                    _condense(fronts[count], dofs, holders)
                    end, count = end + size, count + 1
            least = min(least, pair[2])
        limit = max(least, limit + limit // 16)
    return count


@kernel
def arrange(of_element: Any, fronts: Any, dofs: Any, above: Any, local: Any, work: Any) -> None:
    """Put each front's dofs in its parent's order, and fill in their places ``above`` and in their
    element. ``order`` has each front after its children, the larger first, so few are unfinished
    at once. Each of those gets a slot."""
    order, weight, taken, busy, place = work
    for f in range(len(fronts)):
        if fronts[f, PARENT] >= 0:
            weight[fronts[f, PARENT]] += weight[f]
    roots = 0
    for f in range(len(fronts) - 1, -1, -1):
        parent, first, k = fronts[f, PARENT], fronts[f, ROWS], fronts[f, PIVOTS]
        if parent < 0:
            taken[f], roots = roots, roots + weight[f]
        else:
            sibling = weight[parent] - 1 - weight[f]
            eldest = weight[f] > sibling or (weight[f] == sibling and not busy[parent])
            fronts[f, ELDEST], busy[parent] = eldest, 1
            taken[f] = taken[parent] + (0 if eldest else sibling)
            for dof in dofs[first + k : first + fronts[f, SIZE]]:
                place[dof] = -1 - f
            for i in range(fronts[parent, SIZE]):
                if place[dofs[fronts[parent, ROWS] + i]] == -1 - f:
                    dofs[first + k], above[first + k] = dofs[fronts[parent, ROWS] + i], i
                    k += 1
        order[taken[f] + weight[f] - 1] = f
        if f < len(of_element):
            for i in range(of_element.shape[1]):
                place[of_element[f, i]] = i
            for i in range(first, first + fronts[f, SIZE]):
                local[i] = place[dofs[i]]
    for f in range(len(fronts)):
        busy[f] = 0
    for f in order:
        for needy in (
            f if f < len(of_element) else -1,
            fronts[f, PARENT] if fronts[f, ELDEST] else -1,
        ):
            if needy >= 0:
                while busy[fronts[needy, SLOT]]:
                    fronts[needy, SLOT] += 1
                busy[fronts[needy, SLOT]] = 1
        busy[fronts[f, SLOT]] = 0
