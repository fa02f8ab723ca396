"""Towers in which each box stands wholly on the one below.

The last resort for a supported stack.
"""

import numpy as np

from sleighpack.core.boxes import make_boxes
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import ROTATIONS
from sleighpack.core.shapes import shapes_in
from sleighpack.heuristics.containers.blocks.beam import Loader
from sleighpack.heuristics.containers.blocks.catalogue import Style

_MOST_TOWERS = 2000


def towers(problem: Problem, fewest: bool) -> Packing | None:
    """Boxes stand on end, longest footprint first, each on the lowest tower that takes it.

    With `fewest`, on the narrowest instead. None if the towers do not fit the base.
    """
    boxes, rows = problem.boxes, problem.items()
    turns = shapes_in(problem, 0, rows).sizes[:, :6]
    size = turns[np.arange(len(rows)), np.lexsort((turns[..., 1], -turns[..., 2]))[:, 0]]
    top, height = np.zeros((_MOST_TOWERS, 2), np.int64), np.zeros(_MOST_TOWERS, np.int64)
    bears = np.zeros(_MOST_TOWERS)
    bases = list[list[int]]()
    corner, tower = np.zeros_like(size), np.zeros_like(rows)
    for box in np.lexsort((-size[:, 1], -size[:, 0], ~boxes.stackable[rows])):
        row, count = rows[box], len(bases)
        takers = np.flatnonzero(
            (top[:count] >= size[box, :2]).all(axis=1) & (bears[:count] >= boxes.weight[row])
        )
        k = takers[(top[:, 1] if fewest else height)[takers].argmin()] if len(takers) else count
        if k == _MOST_TOWERS:
            return None
        if k == count:
            bases.append([*size[box, :2].tolist(), 1])
            bears[k] = np.inf
        tower[box] = k
        corner[box, 2] = height[k]
        top[k] = size[box, :2] * boxes.stackable[row]
        height[k] += size[box, 2]
        bears[k] = min(bears[k] - boxes.weight[row], boxes.max_load[row])
    footprints = make_boxes(np.array(bases), turns=ROTATIONS["none"])
    floor = Problem(footprints, (*problem.rooms[0, :2].tolist(), 1), "load")
    loader = Loader(floor, 0, Style(fill=None))
    loader.load(floor.boxes.quantity)
    if not loader.used.all():
        return None
    table = loader.table()
    corner[:, :2] = table[table[:, 0].argsort()][tower, 1:3]
    return Packing(rows, corner, size, scale=problem.scale)
