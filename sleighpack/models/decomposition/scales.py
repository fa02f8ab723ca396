"""Conservative scales by linear programming (Belov, Kartak, Rohling and Scheithauer, 2013).

A scale gives each kind a new length along an axis, such that every row of boxes that fitted still
fits. With one for each axis, the rescaled volumes in a container sum to at most 1. The scales are
sought one axis at a time, and confirmed in whole numbers. They are for boxes with only one turn.
"""

import math
from itertools import pairwise

import numpy as np
from ortools.linear_solver import pywraplp

from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend
from sleighpack.runtime.jit import kernel

#: A longer side is counted in coarser steps, with the boxes rounded down.
_LONGEST = 1500
#: A scale's lengths are whole numbers, of which about so many make the side.
_WHOLE = 2**20
#: The axes, in the turns in which they are rescaled.
_ROUNDS = 0, 1, 2, 0, 1, 2, 0, 1, 2
#: A box whose other scales are 0 still counts this share of its true face, so that it can return.
_FAINT = 0.02


@kernel
def _best_row(lengths: Ints, copies: Ints, values: Floats, side: int) -> tuple[float, Ints]:
    """The most valuable row of boxes within a side, and how many of each kind it has."""
    kinds = np.repeat(np.arange(len(lengths)), copies)
    best, is_taken = np.zeros(side + 1), np.zeros((len(kinds), side + 1), np.bool_)
    for box in range(len(kinds)):
        length, value = lengths[kinds[box]], values[kinds[box]]
        for room in range(side, length - 1, -1):
            if best[room - length] + value > best[room]:
                best[room], is_taken[box, room] = best[room - length] + value, True
    counts, room = np.zeros(len(lengths), np.int64), side
    for box in range(len(kinds) - 1, -1, -1):
        if is_taken[box, room]:
            counts[kinds[box]] += 1
            room -= lengths[kinds[box]]
    return best[side], counts


@kernel
def _lifted(lengths: Ints, copies: Ints, values: Ints, order: Ints, side: int) -> tuple[int, Ints]:
    """The side and all lengths under a scale. Each kind with a value of -1 gets the most it can.

    Those come last in the order.
    """
    best, values = np.zeros(side + 1, np.int64), values.copy()
    for kind in order:
        if values[kind] < 0:
            values[kind] = best[side]
            for count in range(1, copies[kind] + 1):
                spare = best[side] - best[side - count * lengths[kind]]
                values[kind] = min(values[kind], spare // count)
        for _ in range(copies[kind]):
            for room in range(side, lengths[kind] - 1, -1):
                best[room] = max(best[room], best[room - lengths[kind]] + values[kind])
    return best[side], values


class _Axis:
    """The linear program of one axis. Rows that would no longer fit are added as they are found."""

    def __init__(self, lengths: Ints, copies: Ints, side: int) -> None:
        self._lengths, self._copies, self._side = lengths, copies, side
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._values = [self._solver.NumVar(0, 1 / max(count, 1), "") for count in copies.tolist()]

    def best_for(self, faces: Floats) -> Floats:
        """The scale that gives boxes with these faces the most volume."""
        objective = self._solver.Objective()
        for value, face in zip(self._values, faces.tolist(), strict=True):
            objective.SetCoefficient(value, -face)
        while self._solver.Solve() == pywraplp.Solver.OPTIMAL:
            spend(2e-4)
            values = np.array([value.solution_value() for value in self._values]).clip(0)
            worth, counts = _best_row(self._lengths, self._copies, values, self._side)
            if worth <= 1.002:
                return np.asarray(values / max(worth, 1))
            row = self._solver.Constraint(-np.inf, 1)
            for kind in counts.nonzero()[0].tolist():
                row.SetCoefficient(self._values[kind], int(counts[kind]))
        return np.asarray(self._lengths / self._side)


class Scales:
    """Seeks scales for some kinds with their sizes, of which a room takes at most so many."""

    def __init__(self, sizes: Ints, most: Ints, room: Ints) -> None:
        step = -(-room // _LONGEST)
        self._lengths, self._sides = (
            np.ascontiguousarray((sizes // step).T),
            (room // step).tolist(),
        )
        self._copies = np.minimum(most, np.array(self._sides)[:, None] // self._lengths.clip(1))
        #: A box that is shorter than a step stays at 0, and has no part in any row.
        self._counts = self._lengths > 0

    def _search(self, counts: Ints, kinds: Ints, budget: Budget) -> Floats | None:
        lengths = self._lengths[:, kinds]
        axes = [_Axis(lengths[a].copy(), self._copies[a, kinds], self._sides[a]) for a in range(3)]
        true = lengths / np.array(self._sides)[:, None]
        scales, volumes = true.copy(), [0.0, 0.0, 0.0]
        for axis in _ROUNDS:
            faces = scales[axis - 1] * scales[axis - 2] + _FAINT * true[axis - 1] * true[axis - 2]
            scales[axis] = axes[axis].best_for(faces * counts[kinds])
            volumes.append(float(scales.prod(axis=0) @ counts[kinds]))
            if volumes[-1] > 1.001:
                return np.asarray(scales)
            if budget.spent or all(b < a + 1e-3 for a, b in pairwise(volumes[-3:])):
                break
        return None

    def refuting(self, counts: Ints, budget: Budget) -> Floats | None:
        """Rescaled volumes of all kinds, under which so many of each are too much; or None."""
        kinds = np.flatnonzero((counts > 0) & self._counts.all(axis=0))
        if not len(kinds) or (scales := self._search(counts, kinds, budget)) is None:
            return None
        sides, lengths = [], []
        for axis in range(3):
            values = np.where(self._counts[axis], -1, 0)
            values[kinds] = scales[axis] * _WHOLE
            order = np.argsort(values < 0, kind="stable")
            given = self._lengths[axis], self._copies[axis], values, order, self._sides[axis]
            side, values = _lifted(*given)
            sides.append(int(side))
            lengths.append(values.tolist())
        volumes, room = [math.prod(box) for box in zip(*lengths, strict=True)], math.prod(sides)
        if (
            sum(volume * count for volume, count in zip(volumes, counts.tolist(), strict=True))
            <= room
        ):
            return None
        return np.array([volume / room for volume in volumes])
