"""The allowed turns of boxes as arrays, for the kernels of containers."""

from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.runtime.arrays import Ints

#: The turn of a box that has none yet: it stands for the box's shortest extents.
UNTURNED = 6


class Shapes(NamedTuple):
    """`sizes[box, turn]` for the first `turns[box]` turns, and the shortest extents at UNTURNED."""

    sizes: Ints
    turns: Ints
    room: Ints


def shapes_in(problem: Problem, container: int | None, rows: Ints) -> Shapes:
    """The turns that fit a type of container; for None, those that fit any."""
    types = range(len(problem.containers)) if container is None else [container]
    allowed = allowed_turns(np.bitwise_or.reduce([problem.turns_in(k)[rows] for k in types]))
    turns = np.argsort(~allowed, axis=1, kind="stable")
    count = allowed.sum(axis=1)
    turns = np.where(np.arange(6) < count[:, None], turns, turns[:, :1])
    sizes = problem.boxes.sides[rows[:, None, None], TURNS[turns]]
    sizes = np.concatenate([sizes, sizes.min(axis=1, keepdims=True)], axis=1)
    return Shapes(np.ascontiguousarray(sizes), count, problem.rooms[container or 0].copy())
