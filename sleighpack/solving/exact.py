"""The exact methods: a heuristic start and a bound are handed to a model."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.models import fitting
from sleighpack.models.exact.instance import countable, hold_size
from sleighpack.solving.findings import Findings, find
from sleighpack.solving.searching import GoalSearch

if TYPE_CHECKING:
    from sleighpack.models.exact.base import Model

#: The heuristic start gets this share of the time, and no more than so many seconds.
_START_SHARE = 0.1
_START_SECONDS_A_BOX = 0.006
#: The master's share of the time left; then the search's, and the most for each pair of boxes.
_MASTER_SHARE = 0.4
_SEARCH_SHARE = 0.3
_SEARCH_SECONDS_A_PAIR = 0.002
#: The nodes that the exact test may take for a whole problem.
_FIT_NODES = 100_000
#: What it takes to build a model, for each pair of boxes and for each container of a pair.
_SECONDS_A_PAIR = 4e-4
_SECONDS_A_CLAUSE = 3e-5


def try_one_container(found: Findings) -> None:
    """Ask the exact test whether all boxes fit into a single container."""
    problem = found.problem
    if (
        problem.goal not in ("load", "bins")
        or problem.rules
        or problem.count > fitting.MOST_BOXES
        or not found.open
    ):
        return
    rows = problem.items()
    for k in range(len(problem.containers)):
        if placed := fitting.fitted(problem, k, rows, _FIT_NODES):
            found.offer(Packing(rows, *placed, None, [k], problem.scale))


def decomposes(problem: Problem) -> bool:
    return (
        problem.goal == "bins" and len(problem.containers) == 1 and problem.containers[0].cost > 0
    )


def raise_bound(found: Findings, run: Run) -> None:
    """Rule out one number of containers after another, with the set-covering master."""
    from sleighpack.models.decomposition import Master

    problem, container = found.problem, found.problem.containers[0]
    cost = exact(container.cost)
    with run.notes.guard("The set-covering bound"):
        master = Master(problem, found.best, run.budget)
        while found.open and master.rules_out(number := int((found.bound or 0) / cost), run.budget):
            found.take(Outcome(bound=(number + 1) * cost, infeasible=number == container.count))


def run_model(
    found: Findings, run: Run, model: "type[Model]", asked: bool = False, **options: Any
) -> None:
    """A model that could not be built and loaded in time is not begun."""
    containers = len(found.best.container_type) if found.best else 1
    pairs = math.comb(int(countable(found.problem).sum()), 2)
    if pairs * (_SECONDS_A_PAIR + containers * _SECONDS_A_CLAUSE) < run.budget.left + 0.5:
        with run.notes.guard(f"The {model.LIMITS.name} model"):
            outcome = model(found.problem, "reduced", found.best)._outcome(run, **options)
            found.take(outcome)
    elif asked:
        run.notes.tell(
            f"There was no time to build the {model.LIMITS.name} model, "
            "so the heuristic's packing stands."
        )


def _start(found: Findings) -> GoalSearch:
    search = GoalSearch(found)
    step = found.step(_START_SHARE, _START_SECONDS_A_BOX * found.problem.count)
    search(replace(step, repair=False))
    try_one_container(found)
    return search


def cpsat(problem: Problem, run: Run) -> Outcome:
    from sleighpack.models.exact.cpsat import CpSatModel

    def steps(found: Findings) -> None:
        search = _start(found)
        if decomposes(problem) and found.open:
            raise_bound(found, found.step(_MASTER_SHARE))
        if decomposes(problem) and found.open:
            # The master's bound is nearly always the optimum, so a better packing is likelier.
            search(found.step(_SEARCH_SHARE, _SEARCH_SECONDS_A_PAIR * problem.count**2))
        if found.open:
            run_model(found, found.run, CpSatModel, asked=True)

    hold_size(problem, CpSatModel.LIMITS)
    return find(steps, problem, run)


def milp(problem: Problem, run: Run, solver: Any = None) -> Outcome:
    from sleighpack.models.exact.milp import MilpModel
    from sleighpack.models.solvers import pulp_solver

    def steps(found: Findings) -> None:
        _start(found)
        if found.open:
            run_model(found, found.run, MilpModel, asked=True, solver=chosen)

    hold_size(problem, MilpModel.LIMITS)
    chosen = pulp_solver(solver)
    return find(steps, problem, run)
