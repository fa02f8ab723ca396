"""From a problem to the order that the stacking kernels take, and back to a packing."""

import numpy as np

from sleighpack.core.arrays import Ints
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS
from sleighpack.heuristics.shapes import grain
from sleighpack.heuristics.stretches import Order


def order_of(problem: Problem, items: Ints) -> Order:
    base = int(problem.rooms[0, 0]), int(problem.rooms[0, 1])
    sides = problem.boxes.sides[items]
    return Order(sides, problem.turns_in(0)[items], base, grain(sides, base))


def sorted_for_height(problem: Problem) -> Ints:
    """Tallest first, so that a layer holds boxes of one height; then by their longer other side."""
    sides, masks = problem.boxes.sides, problem.turns_in(0)
    height, depth = np.zeros((2, len(sides)), np.int64)
    for t, (x, y, z) in enumerate(TURNS):
        taller = (masks >> t & 1 == 1) & (sides[:, z] > height)
        height[taller], depth[taller] = sides[taller, z], np.maximum(sides[taller, x], sides[taller, y])
    rows = np.lexsort((-depth, -height))
    return np.repeat(rows, problem.boxes.quantity[rows])


def sleigh_packing(problem: Problem, items: Ints, corner: Ints, size: Ints) -> Packing:
    """Turn a stack over, so that its first boxes are on top."""
    top = corner[:, 2] + size[:, 2]
    corner[:, 2] = top.max(initial=0) - top
    return Packing(items, corner, size, scale=problem.scale)
