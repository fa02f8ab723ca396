"""Packings as choices among whole loads.

A box that the chosen loads hold too often is left out of some, so no rule may mind its absence.
"""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sleighpack.core import score
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.loads import Load, packing_of
from sleighpack.rules import ranking
from sleighpack.runtime.arrays import Ints

if TYPE_CHECKING:
    from sleighpack.models.decomposition.covering import Master

#: The objective is counted in its smallest steps, up to this many.
_MOST_STEPS = 2**36


def held_in(problem: Problem, loads: list[Load]) -> Ints:
    """How many of each kind each load holds."""
    return np.array([np.bincount(table[:, 0], minlength=len(problem.boxes)) for _, table in loads])


def without_surplus(problem: Problem, loads: list[Load]) -> Packing:
    """Join loads into a packing, and take out the copies beyond each kind's quantity."""
    packing = packing_of(problem, loads)
    order = np.argsort(packing.box, kind="stable")
    kinds = packing.box[order]
    copy = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
    return score.in_order(problem, packing.take(order[copy < problem.boxes.quantity[kinds]]))


class LoadPool:
    """The loads that searches have found, one for each pattern of boxes. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._loads: dict[tuple[int, bytes], Load] = {}

    def keep(self, *loads: Load) -> None:
        """Remember loads, one for each type of container and choice of boxes."""
        for load in loads:
            self._loads.setdefault((load[0], held_in(self._problem, [load]).tobytes()), load)

    @property
    def loads(self) -> list[Load]:
        """All loads that were kept."""
        return list(self._loads.copy().values())


class Steps:
    """The objective as a cost in whole steps: that of the containers, or the worth left out."""

    def __init__(self, problem: Problem, packing: Packing) -> None:
        self.problem, self._is_load = problem, problem.goal.maximises
        demand, costs = problem.boxes.quantity, [exact(c.cost) for c in problem.containers]
        ones = np.eye(len(demand), dtype=np.int64) if self._is_load else ()
        amounts = [problem.worth_of(one) for one in ones] if self._is_load else costs
        self._whole = (
            problem.worth_of(demand) if self._is_load else ranking.objective(problem, packing)
        )
        self._unit = max(common_unit(amounts), Fraction(self._whole, _MOST_STEPS))
        self._steps = np.array(
            [min(round(amount / self._unit), 2 * _MOST_STEPS) for amount in amounts]
        )
        #: Whether nothing was rounded, so that a bound in steps is one on the objective.
        self.is_exact = self._unit == common_unit(amounts)
        self._lacking = self.cost_of(packing) + 1

    def cost_of(self, packing: Packing) -> int:
        """A packing's objective, as a whole number to minimise."""
        if self._is_load:
            return int(
                self._steps @ (self.problem.boxes.quantity - score.counts(self.problem, packing))
            )
        return int(
            self._steps[packing.container_type[score.used_containers(self.problem, packing)]].sum()
        )

    def objective_at(self, cost: int) -> Fraction:
        """The objective that such a number stands for."""
        return self._whole - cost * self._unit if self._is_load else cost * self._unit

    @property
    def master(self) -> "Master":
        """The demands and costs of the covering problem."""
        from sleighpack.models.decomposition.covering import Master

        demand = self.problem.boxes.quantity
        counts = np.minimum(self.problem.available, self.problem.count).astype(np.int64)
        if self._is_load:
            return Master(demand, self._steps, 0 * counts, counts)
        return Master(demand, np.full(len(demand), self._lacking), self._steps, counts)
