"""A method of one's own: a function from a Problem to a Packing, which `solve` then checks."""

import numpy as np

import sleighpack
from sleighpack import Packing


def one_row_each(problem):
    """Boxes go side by side along x, unturned; a new container opens when the row is full."""
    rows = problem.items()  # the row of `problem.boxes` for each copy
    size = problem.boxes.sides[rows]
    corner, container = np.zeros_like(size), np.zeros_like(rows)
    x = number = 0
    for k, length in enumerate(size[:, 0]):
        if x + length > problem.rooms[0, 0]:
            x, number = 0, number + 1
        corner[k, 0], container[k] = x, number
        x += length
    return Packing(rows, corner, size, container, scale=problem.scale)


problem = sleighpack.generate("class1", 30)
mine, best = sleighpack.solve(problem, one_row_each), sleighpack.solve(problem)
print(mine, best, sep="\n")
assert mine.objective >= best.objective >= best.bound
