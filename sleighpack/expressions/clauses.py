"""A recorded rule as arrays: the one table that the check, the models and the kernels all read.

A clause holds if one of its options does, and an option if all its rows do. A row says that a sum
of whole factors times attributes of single boxes is at most a whole bound. Single boxes are
numbered row by row of the problem, copy by copy. Every attribute of a box that is left out is 0.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.core.score import used_containers
from sleighpack.runtime.arrays import Bools, Ints

#: The attributes: a corner, a size, then these. TURNED and INSIDE each begin a row of binaries.
SIZE, PACKED, CONTAINER, TURNED, INSIDE = 3, 6, 7, 8, 14


class Clauses(NamedTuple):
    """Each `first_` array has one entry more than there are of its kind."""

    first_option: Ints
    first_row: Ints
    first_term: Ints
    bound: Ints
    box: np.ndarray
    attribute: np.ndarray
    factor: Ints

    @property
    def size(self) -> int:
        """The number of clauses."""
        return len(self.first_option) - 1

    @property
    def attributes(self) -> int:
        """The number of attributes that a box needs for these terms."""
        return max(int(self.attribute.max(initial=0)) + 1, INSIDE)

    def terms_of(self, clause: int) -> slice:
        """Where the terms of a clause stand in the table."""
        rows = self.first_row[self.first_option[clause : clause + 2]]
        return slice(*self.first_term[rows].tolist())

    def rows_hold(self, if_positive: Ints, if_negative: Ints) -> Bools:
        """With each attribute taken from one array or the other, by its factor's sign."""
        values = if_positive[self.box, self.attribute]
        if if_negative is not if_positive:
            negative = self.factor < 0
            values[negative] = if_negative[self.box[negative], self.attribute[negative]]
        values *= self.factor
        return np.asarray(_sums(values, self.first_term) <= self.bound)

    def options_hold(self, rows: Bools) -> Bools:
        """Which options hold, given which of their rows do."""
        return np.asarray(_sums(~rows, self.first_row) == 0)

    def hold(self, rows: Bools) -> Bools:
        """Which clauses hold, given which of their rows do."""
        return np.asarray(_sums(self.options_hold(rows), self.first_option) > 0)


def _sums(values: np.ndarray, first: Ints) -> Ints:
    """Sums may wrap round on the way; their differences are still right."""
    running = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, out=running[1:])
    return np.diff(running[first])


def joined(tables: list[Clauses]) -> Clauses:
    """Several tables of clauses as one."""
    if len(tables) == 1:
        return tables[0]
    firsts = [
        np.cumsum(np.concatenate([[0], *(np.diff(t[k]) for t in tables)])).astype(np.int64)
        for k in range(3)
    ]
    types = (np.int64, np.int32, np.int32, np.int64)
    rest = [
        np.concatenate([np.zeros(0, column), *(t[k] for t in tables)])
        for k, column in enumerate(types, 3)
    ]
    return Clauses._make([*firsts, *rest])


def first_copies(problem: Problem) -> Ints:
    """The number of each row's first single box, and last the number of all."""
    return np.concatenate([[0], np.cumsum(problem.boxes.quantity)])


def first_numbers(problem: Problem) -> Ints:
    """Containers are numbered type by type, with as many numbers for a type as could be used."""
    begun = np.bincount(
        problem.fixed.types if problem.fixed else np.zeros(0, int),
        minlength=len(problem.containers),
    )
    most = np.minimum(problem.available, np.maximum(problem.count + begun, 1))
    return np.concatenate([[0], np.cumsum(most)]).astype(np.int64)


def turns_of(problem: Problem) -> list[list[tuple[int, int, int]]]:
    """Each row's distinct turns that fit some container, in the order of `turned`."""
    masks = np.bitwise_or.reduce([problem.turns_in(k) for k in range(len(problem.containers))])
    return [
        orientations(sides, mask or 1)
        for sides, mask in zip(problem.boxes.sides, masks, strict=True)
    ]


def container_numbers(problem: Problem, packing: Packing) -> Ints:
    """The number by which a rule knows each container of a packing."""
    numbers, following = np.zeros(len(packing.container_type), np.int64), first_numbers(problem)
    for used in used_containers(problem, packing).tolist():
        numbers[used] = following[packing.container_type[used]]
        following[packing.container_type[used]] += 1
    return numbers


def singles_of(problem: Problem, packing: Packing) -> Ints:
    """The single box of each row. Copies count by their places, whatever the order of the rows."""
    order = np.lexsort((*packing.corner.T[[1, 0, 2]], packing.container, packing.box))
    rows = packing.box[order]
    singles = np.empty(len(packing), np.int64)
    singles[order] = (
        first_copies(problem)[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    )
    return singles


def values_of(problem: Problem, packing: Packing, attributes: int, with_turns: bool) -> Ints:
    """List so many attributes of each single box."""
    values = np.zeros((problem.count, attributes), np.int64)
    singles = singles_of(problem, packing)
    numbers = container_numbers(problem, packing)[packing.container]
    values[singles, :SIZE], values[singles, SIZE:PACKED] = packing.corner, packing.size
    values[singles, PACKED], values[singles, CONTAINER] = 1, numbers
    mentioned = INSIDE + numbers < attributes
    values[singles[mentioned], INSIDE + numbers[mentioned]] = 1
    if with_turns:
        turns = turns_of(problem)
        for single, row, size in zip(singles, packing.box, packing.size.tolist(), strict=True):
            if tuple(size) in turns[row]:
                values[single, TURNED + turns[row].index(tuple(size))] = 1
    return values
