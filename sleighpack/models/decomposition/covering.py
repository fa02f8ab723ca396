"""Set covering: the best choice among known loads. A box that none holds costs its penalty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from sleighpack.models.solvers import run_cpsat
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.clock import meter, spend

#: The integer model gets this many loads, those with the least reduced cost.
_MOST_LOADS = 1500


class Master(NamedTuple):
    """What is wanted and what it costs, in whole steps."""

    demand: Ints
    penalty: Ints
    #: For each type of container.
    costs: Ints
    counts: Ints


class Relaxation:
    """The linear relaxation, to which loads can be added."""

    def __init__(
        self, demand: Ints, penalty: Floats | Ints, counts: Sequence[int] | Ints = ()
    ) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._rows = [solver.Constraint(int(wanted), np.inf) for wanted in demand]
        self._types = [solver.Constraint(-np.inf, int(count)) for count in counts]
        self._taken: list[pywraplp.Variable] = []
        for row, cost in zip(self._rows, penalty.tolist(), strict=True):
            row.SetCoefficient(lacking := solver.NumVar(0, np.inf, ""), 1)
            solver.Objective().SetCoefficient(lacking, cost)

    def add(self, contents: Ints, cost: float, container_type: int = 0) -> None:
        """A load, by how many of each box it holds."""
        self._taken.append(taken := self._solver.NumVar(0, np.inf, ""))
        self._solver.Objective().SetCoefficient(taken, float(cost))
        for box in contents.nonzero()[0].tolist():
            self._rows[box].SetCoefficient(taken, int(contents[box]))
        if self._types:
            self._types[container_type].SetCoefficient(taken, 1)

    def prices(self, seconds: float) -> Floats | None:
        """Solve, and return the dual value of each box."""
        self._solver.SetTimeLimit(int(1000 * min(np.inf if meter() else seconds, 1e6)) + 1)
        spend(1e-4 + 3e-8 * len(self._rows) * len(self._taken))
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        prices = np.array([row.dual_value() for row in self._rows])
        return np.where(prices > 1e-9 * prices.max(initial=0), prices, 0)

    @property
    def duals(self) -> Floats:
        """What one more container of each type would save."""
        return np.array([max(-row.dual_value(), 0.0) for row in self._types])

    @property
    def taken(self) -> Floats:
        """How much of each load the last solution takes."""
        return np.array([load.solution_value() for load in self._taken])


class Cover(NamedTuple):
    """How often to take each load, if a way was found; and whether none can cost less."""

    times: Ints | None = None
    proved: bool = False


def best_cover(contents: Ints, types: Ints, master: Master, most: int, run: Run) -> Cover:
    """The loads to take, for a cost and penalties of `most` or less."""
    relaxation = Relaxation(master.demand, master.penalty, master.counts)
    for counts, k in zip(contents, types.tolist(), strict=True):
        relaxation.add(counts, master.costs[k], k)
    if (prices := relaxation.prices(run.budget.left / 2)) is None:
        return Cover()
    prices, duals = np.minimum(prices, master.penalty), relaxation.duals
    excess = (master.costs + duals)[types] - contents @ prices
    slack = most - prices @ master.demand + (duals - excess.min(initial=0)) @ master.counts
    slack += 1e-6 * (most + 1)
    likely = [k for k in np.argsort(excess)[:_MOST_LOADS].tolist() if excess[k] <= slack]
    if not likely:
        return Cover(proved=bool(master.penalty @ master.demand.astype(float) > most + 0.5))
    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    useful = np.where(contents[likely] > 0, -(-master.demand // contents[likely].clip(1)), 0).max(
        axis=1
    )
    limits = np.minimum(useful, master.counts[types[likely]])
    taken = np.array([model.new_int_var(0, limit, "") for limit in limits.tolist()])
    lacking = [
        model.new_int_var(0, min(n, most // max(p, 1)), "")
        for n, p in zip(*master[:2], strict=True)
    ]
    for each, wanted, short in zip(
        contents[likely].T, master.demand.tolist(), lacking, strict=True
    ):
        model.add(total(taken[each > 0].tolist(), each[each > 0].tolist()) + short >= wanted)
    used = [sum(taken[types[likely] == k]) for k in range(len(master.costs))]
    for number, count in zip(used, master.counts.tolist(), strict=True):
        model.add(number <= count)
    model.add(
        (cost := total([*used, *lacking], [*master.costs.tolist(), *master.penalty.tolist()]))
        <= most
    )
    model.minimize(cost)
    solver, answer = run_cpsat(model, run.budget, run.workers, run.seed, linearization_level=2)
    times = np.zeros(len(contents), np.int64)
    times[likely] = [solver.value(load) if answer.found else 0 for load in taken]
    whole = len(likely) == np.count_nonzero(excess <= slack)
    return Cover(times if answer.found else None, answer.proved and whole)
