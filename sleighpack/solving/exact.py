"""The exact methods: a heuristic start and a bound are handed to a model."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.heuristics.containers.bins.annealing import holds_few
from sleighpack.models.decomposition import orthogonal
from sleighpack.models.decomposition.pricing import MOST_KINDS
from sleighpack.models.exact.instance import countable, hold_size
from sleighpack.rules.checking import is_valid, settled
from sleighpack.runtime.costs import seconds_for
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
#: A load is decomposed for up to so many kinds; bins for so many kinds, and types of container.
_MOST_CHOSEN = 100
_MOST_COVERED = 400
_MOST_TYPES = 12
#: The master looks at these shares of the largest kinds in turn, but at no fewer than so many.
_LARGEST = (0.5, 0.8, 1)
_LEAST_COVERED = 62


def try_one_container(found: Findings) -> None:
    """Ask the exact test whether all boxes fit into a single container."""
    problem = found.problem
    if (
        problem.goal.open_axes
        or problem.rules
        or problem.count > orthogonal.MOST_BOXES
        or not found.open
    ):
        return
    rows = problem.items()
    for k in range(len(problem.containers)):
        if placed := orthogonal.fitted(problem, k, rows, _FIT_NODES):
            found.offer(Packing(rows, *placed, None, [k], problem.scale))


def decomposes(problem: Problem) -> bool:
    """Whether a search over the sets that fit a container may give a bound."""
    if problem.goal.maximises:
        return (
            sum(problem.available) == 1
            and len(problem.boxes) <= _MOST_CHOSEN
            and holds_few(problem)
        )
    costs = [container.cost for container in problem.containers]
    few = len(problem.boxes) <= _MOST_COVERED and len(costs) <= _MOST_TYPES
    return problem.goal.pays and few and min(costs) > 0


def _raise_cost(found: Findings, run: Run) -> None:
    """Rule out one sum of costs after another. The largest boxes alone often prove as much."""
    from sleighpack.models.decomposition.bins import BinMaster, costs_between

    problem, kinds = found.problem, min(len(found.problem.boxes), MOST_KINDS)
    fleet = sum(exact(c.cost) * (c.count or problem.count) for c in problem.containers)
    sizes = sorted({min(max(int(kinds * share), _LEAST_COVERED), kinds) for share in _LARGEST})
    for left, size in reversed(list(enumerate(sizes[::-1], 1))):
        high = Fraction(fleet + 1) if found.objective is None else found.objective
        costs = costs_between(problem, found.bound or Fraction(0), high)
        budget, low = run.budget.share(1 / math.sqrt(left)), 0
        if costs is None or not found.open:
            return
        master, top = BinMaster(problem, found.best, budget, size), len(costs)
        while low < top and not budget.spent:
            middle = low + (top - low) // 4
            low, top = (
                (middle + 1, top) if master.rules_out(costs[middle], budget) else (low, middle)
            )
        none_left = low == len(costs) and found.best is None
        found.take(Outcome(bound=None if none_left else [*costs, high][low], infeasible=none_left))


def _lower_worth(found: Findings, run: Run) -> None:
    from sleighpack.models.decomposition.knapsack import best_choice

    def offer(packing: Packing) -> None:
        if is_valid(found.problem, packing := settled(found.problem, packing)):
            found.offer(packing)

    best = best_choice(found.problem, lambda: found.objective or Fraction(0), offer, run.budget)
    found.take(Outcome(bound=best))


def tighten_bound(found: Findings, run: Run) -> None:
    with run.notes.guard("The bound by decomposition"):
        (_lower_worth if found.problem.goal.maximises else _raise_cost)(found, run)


def run_model(
    found: Findings, run: Run, model: "type[Model]", asked: bool = False, **options: Any
) -> None:
    """A model that could not be built and loaded in time is not begun."""
    containers = len(found.best.container_type) if found.best else 1
    pairs = math.comb(int(countable(found.problem).sum()), 2)
    if (
        seconds_for("model pair", pairs) + seconds_for("model clause", pairs * containers)
        < run.budget.left + 0.5
    ):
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
            tighten_bound(found, found.step(_MASTER_SHARE))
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
