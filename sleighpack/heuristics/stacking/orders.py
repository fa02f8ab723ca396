"""From a problem to the order that the stacking kernels take, and back to a packing."""

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.heuristics.stacking.shapes import grain
from sleighpack.heuristics.stacking.stretches import Order
from sleighpack.runtime.arrays import Ints

#: No box is stood on end if it would then be taller than one of this many layers.
_LEAST_LAYERS = 6


def order_of(problem: Problem, items: Ints) -> Order:
    """The sides and turns of some single boxes, in the order in which they are stacked."""
    base = int(problem.rooms[0, 0]), int(problem.rooms[0, 1])
    sides = problem.boxes.sides[items]
    return Order(sides, problem.turns_in(0)[items], base, grain(sides, base))


def sorted_for_height(problem: Problem) -> tuple[Ints, Order]:
    """Boxes stand on end and go tallest first, so that a layer holds boxes of one height."""
    sides = problem.boxes.sides
    masks = problem.turns_in(0)
    heights = np.where(allowed_turns(masks), sides[:, TURNS[:, 2]], OPEN)
    cap = problem.volume / problem.rooms[0, :2].prod(dtype=float) / _LEAST_LAYERS
    height = np.maximum(np.where(heights <= cap, heights, 0).max(axis=1), heights.min(axis=1))
    turns = np.packbits(heights == height[:, None], axis=1, bitorder="little")[:, 0]
    depth = np.where(heights == height[:, None], sides[:, TURNS[:, 1]], 0).max(axis=1)
    rows = np.lexsort((-depth, -height))
    items = np.repeat(rows, problem.boxes.quantity[rows])
    return items, order_of(problem, items)._replace(turns=turns[items], sorted_by_size=True)


def sleigh_packing(problem: Problem, items: Ints, corner: Ints, size: Ints) -> Packing:
    """Turn a stack over, so that its first boxes are on top."""
    top = corner[:, 2] + size[:, 2]
    corner[:, 2] = top.max(initial=0) - top
    return Packing(items, corner, size, scale=problem.scale)
