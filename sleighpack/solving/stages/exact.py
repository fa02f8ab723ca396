"""The stages that prove: the decompositions, and the models of the whole problem."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.rules.checking import is_valid, settled
from sleighpack.running.run import Outcome
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.costs import seconds_for
from sleighpack.solving.params import EXACT
from sleighpack.solving.stages.search import Step

#: The master looks at these shares of the largest kinds in turn, but at no fewer than so many.
_LARGEST = (0.5, 0.8, 1)
_LEAST_COVERED = 62
#: A model whose building is reckoned to pass its time by less than this is begun all the same.
_GRACE = 0.5


def raise_cost(step: Step) -> None:
    """Rule out one sum of costs after another. The largest boxes alone often prove as much."""
    from sleighpack.models.decomposition.bins import BinMaster, costs_between
    from sleighpack.models.decomposition.pricing import MOST_KINDS

    problem, found, run = step.problem, step.incumbent, step.run
    kinds = min(len(problem.boxes), MOST_KINDS)
    fleet = sum(exact(c.cost) * (c.count or problem.count) for c in problem.containers)
    sizes = sorted({min(max(int(kinds * share), _LEAST_COVERED), kinds) for share in _LARGEST})
    for left, size in reversed(list(enumerate(sizes[::-1], 1))):
        high = Fraction(fleet + 1) if found.objective is None else found.objective
        costs = costs_between(problem, found.bound or Fraction(0), high)
        budget, low = run.budget.share(1 / math.sqrt(left)), 0
        if costs is None or run.budget.spent:
            return
        master, top = BinMaster(problem, found.best(), budget, size), len(costs)
        while low < top and not budget.spent:
            middle = low + (top - low) // 4
            low, top = (
                (middle + 1, top) if master.rules_out(costs[middle], budget) else (low, middle)
            )
        none_left = low == len(costs) and not found.has_packing
        step.take(Outcome(bound=None if none_left else [*costs, high][low], infeasible=none_left))


def lower_worth(step: Step) -> None:
    """Choose boxes as for a knapsack, until no better choice can fit."""
    from sleighpack.models.decomposition.knapsack import best_choice

    problem, found = step.problem, step.incumbent

    def offer(packing: Packing) -> None:
        if is_valid(problem, packing := settled(problem, packing)):
            step.run.offer(packing)

    best = best_choice(problem, lambda: found.objective or Fraction(0), offer, step.run.budget)
    step.take(Outcome(bound=best))


def _solve_model(step: Step, model: Any, **options: Any) -> bool:
    """Returns whether there was time to build it."""
    best, budget = step.run.best(), step.run.budget
    pairs, containers = (
        math.comb(step.features.countable, 2),
        len(best.container_type) if best else 1,
    )
    seconds = seconds_for("model pair", pairs) + seconds_for("model clause", pairs * containers)
    shape = {name: options.pop(name) for name in ("strength", "formulation") if name in options}
    with suppress(TimeoutError):
        if seconds < budget.left + _GRACE:
            built = model._within(
                Budget(budget.deadline + _GRACE, budget.stops), step.problem, best, **shape
            )
            step.take(built._outcome(step.run, **options))
            return True
    return False


def cpsat_if_it_can(step: Step) -> None:
    """Solve the model with CP-SAT, unless the problem is past its limits."""
    from sleighpack.models.exact.cpsat import CpSatModel

    with suppress(UnsupportedError):
        _solve_model(step, CpSatModel)


def cpsat_before_compiling(step: Step) -> None:
    """CP-SAT may make the kernels needless. Without a time limit, a few boxes do without them."""
    cpsat_if_it_can(step)
    found, is_alone = step.incumbent, step.features.countable <= EXACT.without_kernels
    if step.run.may_stall and is_alone and found.has_packing and not found.is_proved:
        step.search.is_without_kernels = True
        step.run.notes.tell(
            "CP-SAT alone was used, since the heuristics are not compiled yet. "
            "To use them, give a time limit or run: sleighpack compile"
        )


def asked_model(step: Step, model: Any, **options: Any) -> None:
    """Solve the model that the user asked for, and say so if there was no time to."""
    if not _solve_model(step, model, **options) and not step.run.budget.interrupted:
        step.run.notes.tell(
            f"There was no time to build the {model.LIMITS.name} model, "
            "so the heuristic's packing stands."
        )
