"""The objective of each goal, in whole steps."""

import math
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.packing import Packing
from sleighpack.expressions.formula import cost_unit
from sleighpack.models.exact.builder import Builder, Literal
from sleighpack.models.exact.focus import Focus
from sleighpack.models.exact.instance import Instance

#: In a repair, amounts with too many digits are rounded to this many steps of the largest.
_REPAIR_STEPS = 10**6


def order_penalty(model: Builder) -> Any:
    """Σ |place from the top − rank|, where a tie goes to the lower rank."""
    count = len(model.boxes)
    moved: list[Any] = [0] * count
    for i, j in combinations(range(count), 2):
        swapped = model.integer(0, 1, f"swapped_{i}_{j}")
        rise = model.boxes[j].end[2] - model.boxes[i].end[2]
        model.add_any(Literal(swapped, 1), rise <= 0)
        model.add_any(Literal(swapped, 0), rise >= 1)
        moved[i], moved[j] = moved[i] + swapped, moved[j] - swapped
    distances = [model.integer(0, count, f"distance_{i}") for i in range(count)]
    for distance, shift in zip(distances, moved, strict=True):
        model.add(distance >= shift)
        model.add(distance >= -shift)
    return sum(distances)


class Objective:
    """`steps` times `unit` is the objective. Load maximises it.

    For partial bins, each step of worth that is left out costs more than all containers.
    """

    def __init__(self, model: Builder, data: Instance) -> None:
        self._model, self._data = model, data
        problem = data.problem
        #: For each open axis, how far the boxes reach.
        self.ends = {axis: self._end(axis) for axis in data.open_axes}
        self.sign = problem.goal.sign
        self._left_out_steps = 0
        if problem.goal.maximises:
            self.steps, self.unit, most = self._worth()
        elif problem.goal.pays:
            costs = [exact(problem.containers[k].cost) for k in model.slots]
            self.steps, self.unit, most = self._whole(costs, model.used)
            self._of_cost = self.steps, most
            if problem.options.partial:
                worth, self._worth_unit, self._most_worth = self._worth()
                self._left_out_steps = most + 1
                self.steps += (self._most_worth - worth) * self._left_out_steps
                most += self._most_worth * self._left_out_steps
        else:
            self.unit = Fraction(1, problem.scale ** len(self.ends))
            self.steps, most = self._reach()
        model.LIMITS.hold("an objective, counted in its smallest steps,", most, model.LIMITS.total)
        self.most = most

    def cost(self) -> tuple[Any, int, int]:
        """State `model.cost` in its own steps, with its least and its most."""
        problem, unit = self._data.problem, cost_unit(self._data.problem)
        steps, most = self._of_cost if problem.goal.pays else (self.steps, self.most)
        factor, offset = self.sign * max(round(self.unit / unit), 1), 0
        if isinstance(self._data, Focus) and self.present is not None:
            now = self.sign * score.goal_objective(problem, self._data.packing) / unit
            offset = round(now) - factor * self.present
        return (
            factor * steps + offset,
            min(factor * most, 0) + offset,
            max(factor * most, 0) + offset,
        )

    @property
    def present(self) -> int | None:
        """For the model of a part: the steps of the packing as it stands, where that is plain."""
        data, problem = self._data, self._data.problem
        if not isinstance(data, Focus) or problem.options.partial:
            return None
        if problem.goal.maximises:
            return sum(self._gains[: data.freed])
        if problem.goal.pays:
            return sum(
                self._gains[
                    : sum(place < len(data.packing.container_type) for place in data.places)
                ]
            )
        return math.prod(score.reach(data.packing)[axis] for axis in self.ends)

    def _end(self, axis: int) -> Any:
        model = self._model
        most = max([self._data.extent[axis], *(box.reach[axis] for box in model.boxes)])
        end = model.integer(0, most, "top" if model.problem.stacks else f"end_{'xyz'[axis]}")
        for box in model.boxes:
            model.add(box.end[axis] <= end)
        return end

    def _reach(self) -> tuple[Any, int]:
        model, extent = self._model, self._data.extent
        if model.problem.goal.keeps_order:
            scale = model.problem.scale
            return 2 * self.ends[2] + scale * order_penalty(model), scale * len(model.boxes) ** 2
        first, *others = self.ends
        steps, most = 1 * self.ends[first], extent[first]
        for axis in others:
            steps, most = (
                model.product(self.ends[axis], extent[axis], steps, most),
                most * extent[axis],
            )
        return steps, most

    def _whole(self, amounts: list[Fraction], binaries: list[Any]) -> tuple[Any, Fraction, int]:
        """Σ amount × binary as steps, their size, and the most that they can be."""
        unit = common_unit(amounts)
        if not self._data.whole:
            unit = max(unit, max(amounts, default=unit) / _REPAIR_STEPS)
        gains = self._gains = [math.ceil(amount / unit) for amount in amounts]
        return (
            sum(gain * binary for gain, binary in zip(gains, binaries, strict=True)),
            unit,
            sum(gains),
        )

    def _worth(self) -> tuple[Any, Fraction, int]:
        problem = self._model.problem
        boxes = [box for box in self._model.boxes if box.free or self._data.whole]
        one = {box.row: np.arange(len(problem.boxes)) == box.row for box in boxes}
        worth = {row: problem.worth_of(counts.astype(np.int64)) for row, counts in one.items()}
        return self._whole([worth[box.row] for box in boxes], [box.packed for box in boxes])

    def steps_of(self, packing: Packing) -> Fraction:
        """For a model of the whole problem."""
        problem = self._data.problem
        steps = score.goal_objective(problem, packing) / self.unit
        if problem.options.partial:
            worth = problem.worth_of(score.counts(problem, packing)) / self._worth_unit
            steps += (self._most_worth - worth) * self._left_out_steps
        return steps

    def bound(self, steps: Fraction | int, packing: Packing | None) -> Fraction | None:
        """A bound on the steps as one on the objective; for partial bins, on packing as much."""
        problem = self._data.problem
        if not problem.options.partial:
            return steps * self.unit
        if packing is None:
            return None
        cost = score.goal_objective(problem, packing) - (self.steps_of(packing) - steps) * self.unit
        return cost if cost >= 0 else None
