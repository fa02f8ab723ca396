"""Box by box into empty maximal spaces: ems and dblf, and the decoder of pso and grasp."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.geometry import settle
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_search
from sleighpack.heuristics.loaders.loads import packing_of
from sleighpack.heuristics.loaders.shapes import UNTURNED, Shapes, shapes_in
from sleighpack.heuristics.loaders.spaces import cut, empty_container, extent, new_spaces
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import hot, inline

MOST_BOXES = 5000
_MOST_SPACES = 3000
#: Which space comes first: the nearest to the walls, the deepest, or the lowest.
EMS, DBLF, LOWEST = range(3)


class Placer(NamedTuple):
    """Packs the single boxes that are left into one container, in any order that it is given."""

    shapes: Shapes
    worth: Floats
    weight: Floats
    max_weight: float
    spaces: Ints
    #: Each box's corner and size after a run; a size of 0 if it was left out.
    spot: Ints


@inline
def _priority(space: Ints, rule: int) -> tuple[int, int, int]:
    """ems sorts a corner's coordinates, to fill along the walls; dblf goes deep, low, left."""
    x, y, z = space[0], space[1], space[2]
    low, high = min(x, y, z), max(x, y, z)
    if rule == EMS:
        return low, x + y + z - low - high, high
    return (x, z, y) if rule == DBLF else (z, x, y)


@hot
def decode(decoder: Placer, order: Ints, rule: int) -> float:
    """Put each box into the first space that takes it, and return the worth of those packed.

    ems turns it to leave the smallest margin; dblf takes its first turn that fits.
    """
    shapes, spaces, spot = decoder.shapes, decoder.spaces, decoder.spot
    count = empty_container(spaces, shapes.room)
    worth = 0.0
    weight = 0.0
    least = 1 << 60
    # Until a box has its turn, its spot holds the least side of those after it.
    for box in order[::-1]:
        spot[box, 0], spot[box, 3] = least, 0
        for axis in range(3):
            least = min(least, shapes.sizes[box, UNTURNED, axis])
    for box in order:
        least, shortest = spot[box, 0], shapes.sizes[box, UNTURNED]
        best, best_turn, first = -1, 0, (1 << 60, 0, 0, 0)
        if weight + decoder.weight[box] > decoder.max_weight:
            continue
        for space in range(count):
            sides = extent(spaces, space)
            if (sides[0] < shortest[0]) | (sides[1] < shortest[1]) | (sides[2] < shortest[2]):
                continue
            priority = _priority(spaces[space], rule)
            if priority > (first[0], first[1], first[2]):
                continue
            for turn in range(shapes.turns[box]):
                size = shapes.sizes[box, turn]
                margin = min(sides[0] - size[0], sides[1] - size[1], sides[2] - size[2])
                key = priority[0], priority[1], priority[2], margin if rule == EMS else turn
                if margin >= 0 and key < first:
                    best, best_turn, first = space, turn, key
        if best >= 0:
            row = spot[box]
            for axis in range(3):
                row[axis], row[3 + axis] = spaces[best, axis], shapes.sizes[box, best_turn, axis]
            corner, sides = (row[0], row[1], row[2]), (row[3], row[4], row[5])
            count = cut(spaces, count, corner, sides, (least, least, least), False)
            worth, weight = worth + decoder.worth[box], weight + decoder.weight[box]
    return worth


def by_ems(decoder: Placer, order: Ints) -> float:
    """Place the boxes in an order, each into the maximal space that fits it best."""
    decoder.spot[:] = 0
    return decode(decoder, order, EMS)


def pack_by(problem: Problem, run: Run, search: Callable[[Placer, Budget], object]) -> Outcome:
    """`search` leaves one container's load in the decoder.

    For bins it is called until all is packed.
    """
    if problem.count > MOST_BOXES or len(problem.containers) > 1:
        raise UnsupportedError(
            f"this method takes one container type and {MOST_BOXES:,} boxes; use auto"
        )
    rows = np.repeat(np.arange(len(problem.boxes)), problem.boxes.quantity)
    container = problem.containers[0]
    loads: list[tuple[int, Ints]] = []
    volumes = problem.boxes.sides.prod(axis=1, dtype=float)
    spaces = new_spaces(_MOST_SPACES)
    worth = problem.worth if problem.goal.maximises else volumes
    shapes = shapes_in(problem, 0, rows)
    while len(rows):
        if len(loads) == container.count:
            return Outcome()
        spot = np.zeros((len(rows), 6), np.int64)
        limit = float(for_search(container.max_weight))
        filled = problem.rooms[0].prod(dtype=float) / volumes[rows].sum()
        share = 1 if problem.goal.maximises else min(0.7 * filled, 0.9)
        decoder = Placer(shapes, worth[rows], problem.boxes.weight[rows], limit, spaces, spot)
        search(decoder, run.budget.share(share))
        left = spot[:, 3] == 0
        loads.append((0, np.column_stack([rows, spot])[~left]))
        rows = rows[left & (problem.goal.pays)]
        shapes = Shapes(shapes.sizes[left], shapes.turns[left], shapes.room)
    packing: Packing = packing_of(problem, loads)
    settle(packing.corner, packing.size, packing.container)
    return Outcome(packing)


def ems(problem: Problem, run: Run) -> Outcome:
    """Empty maximal spaces, with the boxes in the order of the input."""
    return pack_by(problem, run, lambda decoder, _: by_ems(decoder, np.arange(len(decoder.worth))))


def dblf(problem: Problem, run: Run) -> Outcome:
    """Deepest bottom left with fill, with the boxes in the order of the input."""
    return pack_by(
        problem, run, lambda decoder, _: decode(decoder, np.arange(len(decoder.worth)), DBLF)
    )
