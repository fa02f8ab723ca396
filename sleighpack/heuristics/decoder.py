"""From an order of boxes to a packing, for metaheuristics of the user's own."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.geometry import settle
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.weights import for_search
from sleighpack.heuristics.loaders.shapes import UNTURNED, Shapes, shapes_in
from sleighpack.heuristics.loaders.spaces import new_spaces
from sleighpack.heuristics.papers.spaces import DBLF, EMS, LOWEST, MOST_BOXES, Placer, decode
from sleighpack.rules import ranking
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.checking import faults
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.jit import hot

_MOST_SPACES = 3000
#: The columns of what an order comes to: its containers, its boxes, and its reach along each axis.
_USED, _PACKED, _REACH = 0, 1, 2


@hot
def _decode_all(
    placer: Placer,
    shapes: Shapes,
    orders: Ints,
    turns: Ints,
    how: tuple[int, int],
    left: Ints,
    place: Ints,
    totals: Ints,
    worth: Floats,
) -> None:
    """Fill up to so many containers in turn, which puts each box into the first that takes it."""
    (rule, containers), spot = how, placer.spot
    for k in range(len(orders)):
        count = len(left)
        for box in range(count):
            left[box], place[box] = orders[k, box], -1
            for axis in range((3 if len(turns) > 0 else 0) * (shapes.turns[box] > 0)):
                side = shapes.sizes[box, turns[k, box] % shapes.turns[box], axis]
                placer.shapes.sizes[box, 0, axis] = placer.shapes.sizes[box, UNTURNED, axis] = side
        while count and totals[k, _USED] < containers:
            worth[k] += decode(placer, left[:count], rule)
            before, count = count, 0
            for box in left[:before]:
                if spot[box, 3] == 0:
                    left[count], count = box, count + 1
                    continue
                place[box] = totals[k, _USED]
                for axis in range(3):
                    totals[k, _REACH + axis] = max(
                        totals[k, _REACH + axis], spot[box, axis] + spot[box, 3 + axis]
                    )
            if count == before:
                break
            totals[k, _USED], totals[k, _PACKED] = totals[k, _USED] + 1, len(left) - count


class Decoder:
    """Places the boxes of `problem.items()` in an order, each into the first space that takes it.

    An order is a permutation of 0 to `problem.count` − 1. Spaces are taken deepest, lowest and
    leftmost first; for a stack, lowest first. It keeps rotations and weight limits, and refuses
    other rules, several types of container, and the goal sleigh.
    """

    def __init__(self, problem: Problem) -> None:
        problem = geometry_alone(problem)
        if (
            rule_names(problem)
            or problem.goal.keeps_order
            or problem.options.partial
            or len(problem.containers) > 1
        ):
            what = (
                f"the rule {rule_names(problem)[0]}"
                if rule_names(problem)
                else "this goal, or these containers"
            )
            raise UnsupportedError(f"a Decoder cannot keep {what}")
        if problem.count > MOST_BOXES:
            raise UnsupportedError(f"a Decoder takes up to {MOST_BOXES:,} boxes")
        self.problem, self._rows = problem, problem.items()
        self._shapes = shapes_in(problem, 0, self._rows)
        axes = problem.goal.open_axes
        rule = EMS if len(axes) > 1 else LOWEST if problem.stacks else DBLF
        self._how = rule, int(min(problem.available[0], problem.count))

    def _run(self, orders: ArrayLike, turns: ArrayLike | None) -> tuple[Ints, Ints, Ints, Floats]:
        problem, count, given = self.problem, len(self._rows), np.asarray(orders)
        if given.ndim != 2 or given.shape[1] != count or (np.sort(given) != np.arange(count)).any():
            raise InputError(f"each order must be a permutation of 0 to {count - 1}")
        shapes, picks = self._shapes, np.zeros((0, 0), np.int64)
        if turns is not None:
            if np.shape(turns) not in (given.shape, given.shape[1:]):
                raise InputError("turns needs a whole number for each box")
            picks = np.array(np.broadcast_to(np.asarray(turns), given.shape), np.int64, order="C")
            shapes = Shapes(shapes.sizes.copy(), shapes.turns.clip(max=1), shapes.room)
        limit, spot = (
            float(for_search(problem.containers[0].max_weight)),
            np.zeros((count, 6), np.int64),
        )
        amounts = problem.worth[self._rows], problem.boxes.weight[self._rows]
        placer = Placer(shapes, *amounts, limit, new_spaces(_MOST_SPACES), spot)
        left, place = np.zeros((2, count), np.int64)
        totals, worth = np.zeros((len(given), 5), np.int64), np.zeros(len(given))
        _decode_all(
            placer,
            self._shapes,
            np.array(given, np.int64, order="C"),
            picks,
            self._how,
            left,
            place,
            totals,
            worth,
        )
        return spot, place, totals, worth

    def __call__(self, order: ArrayLike, turns: ArrayLike | None = None) -> Packing | None:
        """Return the checked packing of one order; None if it leaves out a box that must go in.

        `turns` has a whole number for each of the items, which picks one of its allowed turns.
        Without it, a box takes the first turn that fits.
        """
        spot, place, _, _ = self._run([np.asarray(order)], turns)
        rows = np.asarray(order, np.int64)
        rows = rows[place[rows] >= 0]
        packing = Packing(
            self._rows[rows], spot[rows, :3], spot[rows, 3:], place[rows], scale=self.problem.scale
        )
        if len(rows) < len(place) and not self.problem.may_leave_out:
            return None
        if 2 not in self.problem.goal.open_axes:  # There, it would change the objective.
            settle(packing.corner, packing.size, packing.container)
        for fault in faults(self.problem, packing, 1):
            raise InvalidPackingError(f"the decoder gave an invalid packing: {fault}")
        return packing

    def objectives(self, orders: ArrayLike, turns: ArrayLike | None = None) -> Floats:
        """Score each row of a 2-D array of orders; infinite where there is no packing."""
        problem = self.problem
        if problem.minimise:
            every = (
                [None] * len(np.asarray(orders))
                if turns is None
                else np.broadcast_to(np.asarray(turns), np.shape(orders))
            )
            found = map(self, np.asarray(orders), every)
            return np.array(
                [
                    math.inf if array is None else float(ranking.objective(problem, array))
                    for array in found
                ]
            )
        _, _, totals, worth = self._run(orders, turns)
        if problem.goal.maximises:
            return worth
        reach = totals[:, [_REACH + axis for axis in problem.goal.open_axes]] / problem.scale
        values = (
            totals[:, _USED] * problem.containers[0].cost
            if problem.goal.pays
            else reach.prod(axis=1)
        )
        return np.where(totals[:, _PACKED] == problem.count, values, math.inf)
