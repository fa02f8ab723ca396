"""Next-fit shelves: boxes go in rows, rows in layers, and nothing is ever looked at again."""

import numpy as np

from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.scene import Stack, new_stack
from sleighpack.heuristics.stacking.shapes import lying
from sleighpack.runtime.arrays import Ints, Singles
from sleighpack.runtime.jit import hot


def lowest_first(shapes: Singles) -> Singles:
    """Each box's turns by preference: the lowest, and of those the longest."""
    key = shapes[..., 2].astype(float) * 2.0**31 - shapes[..., 0]
    return np.take_along_axis(shapes, np.argsort(key, axis=1)[..., None], axis=1)


@hot
def shelve(stack: Stack, order: Ints) -> int:
    """Place the boxes in the given order, each in its first turn that fits. Returns the height."""
    x = y = z = row_end = height = 0
    for box in order:
        shape, turn = stack.shapes[box], 0
        while x + shape[turn, 0] > stack.length or y + shape[turn, 1] > stack.width:
            turn += 1
            if turn == 6:
                if x == 0:
                    row_end, z = 0, height
                x, y, turn = 0, row_end, 0
        dx, dy, dz = int(shape[turn, 0]), int(shape[turn, 1]), int(shape[turn, 2])
        stack.corner[box, 0], stack.corner[box, 1], stack.corner[box, 2] = x, y, z
        stack.size[box, 0], stack.size[box, 1], stack.size[box, 2] = dx, dy, dz
        x = x + dx
        row_end = max(row_end, y + dy)
        height = max(height, z + dz)
    return height


def shelves_warning(shelved: int, count: int) -> str:
    """The warning that some boxes went on shelves for lack of time."""
    return (
        f"Time ran out: {shelved:,} of {count:,} boxes went on plain shelves, which pack badly. "
        "Give a longer time limit."
    )


def pack_shelves(job: Job) -> Stack:
    """Stack all boxes of a job on shelves."""
    stack = new_stack(lowest_first(lying(job.shapes)), job.base)
    shelve(stack, np.arange(len(job.shapes)))
    return stack
