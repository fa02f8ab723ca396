"""Set covering: the cheapest choice among known loads that holds every box."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from sleighpack.core.run import Run
from sleighpack.models.solvers import run_cpsat
from sleighpack.runtime.arrays import Floats

#: The integer model gets this many loads, those with the least reduced cost.
_MOST_LOADS = 1500


class Load(NamedTuple):
    boxes: tuple[int, ...]
    container_type: int = 0


class Relaxation:
    """The linear relaxation, to which loads can be added."""

    def __init__(self, boxes: int) -> None:
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._rows = [self._solver.Constraint(1, np.inf) for _ in range(boxes)]

    def add(self, boxes: Sequence[int], cost: float = 1) -> None:
        taken = self._solver.NumVar(0, np.inf, "")
        self._solver.Objective().SetCoefficient(taken, cost)
        for box in boxes:
            self._rows[box].SetCoefficient(taken, 1)

    def prices(self, seconds: float) -> Floats | None:
        """The dual value of each box; their sum is the relaxation's cost."""
        self._solver.SetTimeLimit(int(1000 * min(seconds, 1e6)) + 1)
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        return np.maximum([row.dual_value() for row in self._rows], 0)


def cheapest_cover(
    loads: Sequence[Load],
    boxes: int,
    costs: Sequence[int],
    counts: Sequence[int],
    most: int,
    run: Run,
) -> list[Load] | None:
    """Loads that hold all boxes and cost `most` or less, with at most `counts` of each type."""
    relaxation = Relaxation(boxes)
    for load in loads:
        relaxation.add(load.boxes, costs[load.container_type])
    prices = relaxation.prices(run.budget.left / 2)
    if prices is None or prices.sum() > most + 1e-6:
        return None
    price = prices.tolist()
    excess = np.array([costs[k] - sum(price[box] for box in own) for own, k in loads])
    likely = [
        loads[k]
        for k in np.argsort(excess)[:_MOST_LOADS]
        if excess[k] <= most - prices.sum() + 1e-6
    ]
    model = cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in likely]
    holding: list[list[cp_model.IntVar]] = [[] for _ in range(boxes)]
    for load, pick in zip(likely, taken, strict=True):
        for box in load.boxes:
            holding[box].append(pick)
    for picks in holding:
        model.add_bool_or(picks)
    by_type = [
        sum(p for p, load in zip(taken, likely, strict=True) if load.container_type == k)
        for k in range(len(costs))
    ]
    for used, count in zip(by_type, counts, strict=True):
        model.add(used <= count)
    model.add((cost := sum(c * used for c, used in zip(costs, by_type, strict=True))) <= most)
    model.minimize(cost)
    solver, answer = run_cpsat(model, run.budget, run.workers, run.seed, linearization_level=2)
    if not answer.found:
        return None
    return [load for load, pick in zip(likely, taken, strict=True) if solver.value(pick)]
