"""The boxes as the bounds see them, for one type of container."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core.fixed import OBSTACLE
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.weights import for_proof
from sleighpack.runtime.arrays import Bools, Floats, Ints, volumes_of
from sleighpack.runtime.budget import UNLIMITED, Budget

#: Reachable sums are worked out up to this length, with at most so many steps.
_LONGEST = 200_000
_MOST_STEPS = 20_000
#: With more kinds of boxes than this, only the largest are held against each other.
MOST_KINDS = 2000
#: Bounds by their names. A bound of None proves that no packing exists.
Bounds = Iterator[tuple[str, Fraction | None]]


class Kinds(NamedTuple):
    """The sizes, quantities and weights of the kinds, and the room."""

    #: By box and turn. A turn that is not allowed repeats one that is.
    sizes: Ints
    fits: Bools
    quantity: Ints
    #: The share of the container's weight limit that a box takes.
    weight: Floats
    #: The container's sides, less what no row of boxes can use.
    room: Ints

    @property
    def shortest(self) -> Ints:
        """Each kind's least extent along each axis, over its turns."""
        return np.asarray(self.sizes.min(axis=1))

    def only(self, rows: Ints | Bools) -> "Kinds":
        """The same for some of the kinds."""
        return Kinds(
            self.sizes[rows], self.fits[rows], self.quantity[rows], self.weight[rows], self.room
        )


def reachable(lengths: Ints, quantity: Ints, limit: int) -> int | None:
    """The sums of one length from each of some boxes, as a set of bits; None if that is slow."""
    if limit > _LONGEST or len(lengths) > MOST_KINDS:
        return None
    copies = np.minimum(quantity, limit // lengths.min(axis=1, initial=limit + 1))
    sums, within, steps = 1, (2 << limit) - 1, 0
    for kind_lengths, count in zip(lengths.tolist(), copies.tolist(), strict=True):
        for _ in range(count):
            before, steps = sums, steps + 1
            for length in set(kind_lengths):
                sums |= before << length & within
            if sums == before:
                break
            if steps > _MOST_STEPS:
                return None
    return sums


def free_volume(problem: Problem, container: int, kinds: Kinds) -> int:
    """The most volume of boxes that a type takes, beside the obstacles that are in each of it."""
    volume, fixed = math.prod(problem.rooms[container].tolist()), problem.fixed
    if fixed is not None:
        is_only = problem.available[container] == 1 and container in fixed.types
        rows = fixed.inside(fixed.types.tolist().index(container) if is_only else -2, container)
        low, high, counted = fixed.corner, fixed.corner + fixed.size, list[int]()
        for row in rows[fixed.box[rows] == OBSTACLE].tolist():  # Obstacles may overlap.
            if not ((low[counted] < high[row]) & (low[row] < high[counted])).all(axis=1).any():
                counted.append(row)
                volume -= math.prod(fixed.size[row].tolist())
    return int(min(volume, math.prod(kinds.room.tolist())))


def kinds_in(problem: Problem, container: int, rows: Ints, budget: Budget = UNLIMITED) -> Kinds:
    """Some boxes in a type of container. Once the time is up, its room is left whole."""
    boxes = problem.boxes
    allowed = allowed_turns(problem.turns_in(container)[rows])
    turn = np.where(allowed, np.arange(6), allowed.argmax(axis=1)[:, None])
    sizes = boxes.sides[rows[:, None, None], TURNS[turn]]
    fits = np.asarray(allowed.any(axis=1))
    room = problem.rooms[container].copy()
    for axis in () if budget.spent else range(3):
        sums = reachable(sizes[fits, :, axis], boxes.quantity[rows][fits], int(room[axis]))
        room[axis] = sums.bit_length() - 1 if sums and sums > 1 else room[axis]
    limit = for_proof(problem.containers[container].max_weight)
    weight = boxes.weight[rows] / limit if limit else np.zeros(len(rows))
    return Kinds(sizes, fits, boxes.quantity[rows], weight, room)


def _largest(problem: Problem) -> tuple[Ints, bool]:
    """The rows to look at, and whether they are all."""
    rows = np.flatnonzero(problem.boxes.quantity)
    volumes = volumes_of(problem.boxes.sides)[rows]
    if len(rows) > MOST_KINDS:
        some = np.argpartition(-volumes, MOST_KINDS)[:MOST_KINDS]
        return rows[some[np.argsort(-volumes[some])]], False
    return rows[np.argsort(-volumes, kind="stable")], True


def largest_kinds(problem: Problem, budget: Budget = UNLIMITED) -> tuple[list[Kinds], Ints, bool]:
    """The kinds for each type of container, their rows, and whether those are all."""
    rows, whole = _largest(problem)
    kinds = [
        kinds_in(problem, k, rows, budget if k else UNLIMITED)
        for k in range(len(problem.containers))
    ]
    if not whole:
        kinds = [
            type_kinds._replace(room=room)
            for type_kinds, room in zip(kinds, problem.rooms, strict=True)
        ]
    return kinds, rows, whole
