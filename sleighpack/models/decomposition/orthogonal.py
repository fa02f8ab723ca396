"""Do these few boxes fit into one container? An exact search over their relative positions.

Boxes stand as near the origin as the decided relations let them. While two overlap, the pair with
the fewest ways out is given a turn or a relation; a way that failed is closed to its siblings.
"""

import numpy as np

from sleighpack.core.numbers import exact_volume
from sleighpack.core.problem import Problem
from sleighpack.core.weights import keeps
from sleighpack.heuristics.loaders.shapes import UNTURNED, Shapes, shapes_in
from sleighpack.runtime.arrays import Bytes, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.clock import spend
from sleighpack.runtime.jit import hot, inline

A_NODE = 2e-6
MOST_BOXES = 30
NO, YES, UNDECIDED = range(3)
_DEPTH = MOST_BOXES * (MOST_BOXES + 1) // 2 + 2
_FIRST, _SECOND, _WAYS = range(3)
_NO_RANK = 1 << 20


class Fitter(Bundle):
    """Work space; the first index of the first four is the depth of the search."""

    turn: Ints
    #: [axis, box]: the set of boxes that end before it starts, as bits.
    earlier: Ints
    #: [a, b]: a bit for each axis along which a may no longer go before b.
    closed: Bytes
    #: The pair, or the box and -1, and the ways that are left for it.
    branch: Ints
    corner: Ints
    size: Ints
    behind: Ints
    order: Ints
    #: How many the last search took.
    nodes: Ints


def new_fitter() -> Fitter:
    """Allocate the work space of the search."""
    n = MOST_BOXES
    corner, size, behind = np.zeros((3, n, 3), np.int64)
    turn, earlier, branch = (np.zeros((_DEPTH, *shape), np.int64) for shape in ((n,), (3, n), (3,)))
    closed, order = np.zeros((_DEPTH, n, n), np.uint8), np.zeros(n, np.int64)
    return Fitter(turn, earlier, closed, branch, corner, size, behind, order, np.zeros(1, np.int64))


@inline
def _stand(fit: Fitter, depth: int, count: int, room: Ints) -> bool:
    """Find the room that each box needs before and behind it. False if some row is too long."""
    for axis in range(3):
        earlier = fit.earlier[depth, axis]
        for box in range(count):  # A set of bits is greater than its subsets, so this is an order.
            place, fit.behind[box, axis] = box, 0
            while place and earlier[fit.order[place - 1]] > earlier[box]:
                fit.order[place] = fit.order[place - 1]
                place -= 1
            fit.order[place] = box
        for place in range(count):
            box, start = fit.order[place], 0
            for other in fit.order[: place * (earlier[box] != 0)]:
                end = fit.corner[other, axis] + fit.size[other, axis]
                start = max(start, end * (earlier[box] >> other & 1))
            fit.corner[box, axis] = start
            if start + fit.size[box, axis] > room[axis]:
                return False
        for place in range(count - 1, 0, -1):
            box = fit.order[place]
            need = fit.behind[box, axis] + fit.size[box, axis]
            for other in fit.order[: place * (earlier[box] != 0)]:
                pushed = need * (earlier[box] >> other & 1)
                fit.behind[other, axis] = max(fit.behind[other, axis], pushed)
    return True


@inline
def _slack(fit: Fitter, depth: int, a: int, b: int, axis: int, room: Ints) -> int:
    """The room that is left if a goes before b; negative if it cannot."""
    if fit.closed[depth, a, b] >> axis & 1:
        return -1
    need = fit.corner[a, axis] + fit.size[a, axis] + fit.size[b, axis] + fit.behind[b, axis]
    return int(room[axis] - need)


@inline
def _overlap(fit: Fitter, a: int, b: int) -> bool:
    meet = True
    for axis in range(3):
        meet &= fit.corner[a, axis] < fit.corner[b, axis] + fit.size[b, axis]
        meet &= fit.corner[b, axis] < fit.corner[a, axis] + fit.size[a, axis]
    return meet


@inline
def _choose(fit: Fitter, depth: int, boxes: Ints, shapes: Shapes) -> bool:
    """Set the node's branch, which has no ways at a dead end.

    False if nothing is left to decide.
    """
    branch = fit.branch[depth]
    turn = fit.turn[depth]
    fewest = _NO_RANK
    count = len(boxes)
    for b in range(count):
        for a in range(b):
            if _overlap(fit, a, b):
                ways = number = 0
                for axis in range(3):
                    forth = _slack(fit, depth, a, b, axis, shapes.room) >= 0
                    back = _slack(fit, depth, b, a, axis, shapes.room) >= 0
                    ways, number = ways | forth << axis | back << axis + 3, number + forth + back
                # Large boxes come first, and are decided first unless a pair is nearly forced.
                unturned = (turn[a] == UNTURNED) + (turn[b] == UNTURNED)
                rank = number if number < 2 else 2 + number + b + 2 * unturned
                if rank < fewest:
                    fewest, branch[_FIRST], branch[_SECOND], branch[_WAYS] = rank, a, b, ways
                    if not ways:
                        return True
    last = count - 1 if fewest == _NO_RANK else branch[_SECOND] if fewest > 1 else -1
    for box in range(last + 1):
        if turn[box] == UNTURNED:
            branch[_FIRST] = box
            branch[_SECOND] = -1
            branch[_WAYS] = (1 << shapes.turns[boxes[box]]) - 1
            return True
    return fewest < _NO_RANK


@inline
def _descend(fit: Fitter, depth: int, count: int, ordered: bool) -> None:
    """Take the first way left at a node, and set up its child. If `ordered`, x has no mirror."""
    a, b, way = fit.branch[depth, _FIRST], fit.branch[depth, _SECOND], 0
    while not fit.branch[depth, _WAYS] >> way & 1:
        way += 1
    fit.branch[depth, _WAYS] ^= 1 << way
    for box in range(count):
        fit.turn[depth + 1, box] = fit.turn[depth, box]
        for axis in range(3):
            fit.earlier[depth + 1, axis, box] = fit.earlier[depth, axis, box]
        for other in range(count):
            fit.closed[depth + 1, box, other] = fit.closed[depth, box, other]
    if b < 0:
        fit.turn[depth + 1, a] = way
        return
    axis = way % 3
    (a, b) = (a, b) if way < 3 else (b, a)
    earlier, untouched = fit.earlier[depth + 1, axis], axis > 0 or not ordered
    for box in range(count):
        untouched &= earlier[box] == 0
        if box == b or earlier[box] >> b & 1:
            earlier[box] |= earlier[a] | 1 << a
    fit.closed[depth, a, b] |= 1 << axis
    if untouched:  # The other way round is this one's mirror image.
        fit.closed[depth, b, a] |= 1 << axis
        fit.branch[depth, _WAYS] &= ~(1 << (way + 3) % 6)


@hot
def fits(fit: Fitter, shapes: Shapes, boxes: Ints, nodes: int) -> int:
    """YES, with `fit.corner` and `fit.size` set; NO; or UNDECIDED. Give the largest boxes first."""
    count, depth, ordered = len(boxes), 0, False
    if count > MOST_BOXES:
        return UNDECIDED
    for box in range(count):
        if shapes.turns[boxes[box]] == 0:
            return NO
        fit.turn[0, box] = UNTURNED * (shapes.turns[boxes[box]] > 1)
        fit.earlier[0, 0, box] = fit.earlier[0, 1, box] = fit.earlier[0, 2, box] = 0
        for other in range(count):  # Copies of a box stand in their order along x.
            fit.closed[0, box, other] = other < box and boxes[other] == boxes[box]
            ordered |= fit.closed[0, box, other] > 0
    for node in range(nodes):
        fit.nodes[0] = node + 1
        for box in range(count):
            for axis in range(3):
                fit.size[box, axis] = shapes.sizes[boxes[box], fit.turn[depth, box], axis]
        fit.branch[depth, _WAYS] = 0
        if _stand(fit, depth, count, shapes.room) and not _choose(fit, depth, boxes, shapes):
            return YES
        while not fit.branch[depth, _WAYS]:
            depth -= 1
            if depth < 0:
                return NO
        _descend(fit, depth, count, ordered)
        depth += 1
    return UNDECIDED


def tested(problem: Problem, container: int, rows: Ints, nodes: int) -> tuple[int, Ints, Ints]:
    """The answer of `fits` for these boxes in one container, and their corners and sizes."""
    count, boxes, nowhere = len(rows), problem.boxes, np.zeros((0, 3), np.int64)
    heavy = not keeps(boxes.weight[rows], problem.containers[container].max_weight)
    if heavy or exact_volume(boxes.sides[rows]) > exact_volume(problem.rooms[[container]]):
        return NO, nowhere, nowhere
    if count > MOST_BOXES:
        return UNDECIDED, nowhere, nowhere
    fitter = new_fitter()
    kinds, kind_of_box = np.unique(rows, return_inverse=True)
    answer = fits(fitter, shapes_in(problem, container, kinds), kind_of_box, nodes)
    spend(A_NODE * int(fitter.nodes[0]))
    return answer, fitter.corner[:count], fitter.size[:count]


def fitted(problem: Problem, container: int, rows: Ints, nodes: int) -> tuple[Ints, Ints] | None:
    """Corners and sizes for these boxes in one container, if so many nodes find some."""
    answer, corner, size = tested(problem, container, rows, nodes)
    return (corner, size) if answer == YES else None
