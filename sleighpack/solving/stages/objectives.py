"""The stages that follow the goal's, for the user's objectives. They work on the given boxes."""

import itertools
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.names import distinct_names
from sleighpack.core.problem import Problem, derived, goal_alone
from sleighpack.hybrid import loop
from sleighpack.hybrid.protocol import Operator
from sleighpack.hybrid.selection import Tallies, report
from sleighpack.rules import ranking
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.preferences import falling
from sleighpack.rules.stowage import Stowage
from sleighpack.running.run import Outcome
from sleighpack.solving.stages.search import Step

#: A worker takes up the best packing of all after so many calls.
_CALLS = 6
#: The search has stalled when it has not gained for so many seconds, and more for each box.
_PATIENCE = 0.3, 0.02


def bound_by_ranges(problem: Problem, goal_bound: Fraction | None) -> Outcome:
    """Bound the objectives by the ranges of their variables, given a bound on the goal."""
    objectives = objectives_of(problem)
    ranges = objectives.expressions.bounds(goal_bound) if objectives.recorded else []
    bounds = objectives.in_place(ranges, in_turn=False)
    if problem.minimise:
        return Outcome(bound=bounds[0], preferred=bounds[1:])
    return Outcome(preferred=bounds)


def lock_layers(step: Step) -> None:
    """Stack one article in two patterns by turns."""
    from sleighpack.finishing.locking import in_locking_layers

    if (packing := step.incumbent.finished()) is not None:
        step.take(
            Outcome(in_locking_layers(step.features.given, packing, step.run.budget)), as_given=True
        )


def search_for_stable(step: Step) -> None:
    """Where boxes fall, seek as good a packing under the rule that none does."""
    problem, found = step.features.given, step.incumbent
    if (packing := found.finished()) is not None and falling(Stowage(problem, packing)):
        stable = derived(goal_alone(problem), stable=True, partial=False)
        step.take(
            Outcome(step.search.borrow(stable, replace(step.run, enough=found.objective))),
            as_given=True,
        )


def restow(step: Step, mends: bool = False) -> None:
    """Load the same containers anew, for the built-in preferences."""
    from sleighpack.finishing.palletising import Palletising
    from sleighpack.finishing.restowing import Restowing

    def work(seed: int) -> None:
        if packing is not None:
            restowing = (
                Palletising(problem, packing, seed)
                if locks
                else Restowing(problem, packing, seed, mends)
            )
            for found in restowing.plans(step.run.budget):
                step.take(Outcome(found), as_given=True)

    problem, packing = step.features.given, step.incumbent.finished()
    locks = problem.is_on_pallets and "interlocked" in problem.prefer and len(problem.boxes) > 1
    step.run.on_each_worker(work)


def _operators(step: Step, seed: int) -> dict[str, Operator]:
    from sleighpack.hybrid.operators.objectives import Relocation, mirror_and_swap, repair_exactly
    from sleighpack.hybrid.operators.reloading import Reloading

    problem, run = step.features.given, step.run
    relocation = Relocation(problem, seed)
    ours: dict[str, Operator] = {
        "mirror and swap": mirror_and_swap,
        "reload": Reloading(problem, seed, relocation),
        "relocate": relocation,
    }
    if run.repair and not problem.options.partial:
        ours["exact repair"] = repair_exactly
    return distinct_names(run.operators, ours) | ours


def search_for_objectives(step: Step) -> None:
    """Each worker has operators of its own. The tallies say which of them gained how much."""
    found, problem, run = step.incumbent, step.features.given, step.run
    patience = _PATIENCE[0] + _PATIENCE[1] * problem.count
    run = replace(run, budget=run.budget.until(found.stalling(patience)), bound=None, workers=1)
    run = replace(run, offer=lambda packing: found.offer(step.name, packing, as_given=True))
    accounts: list[Tallies] = step.search.kept(list)

    def work(seed: int) -> None:
        operators, tallies, current = _operators(step, seed), Tallies(), found.finished()
        accounts.append(tallies)
        for call in itertools.count():
            if current is None or run.budget.spent or not operators:
                return
            call_run = replace(run, seed=(seed << 20) + call)
            current = loop.improve(problem, current, call_run, operators, tallies, _CALLS)
            current = ranking.better(problem, current, found.finished())

    step.run.on_each_worker(work)
    step.take(Outcome(details={"operators": report(step.search.tallies, *accounts)}))


def solve_objectives(step: Step, model: Any = None, asked: bool = False, **options: Any) -> None:
    """Solve for the objectives in turn, with an exact model."""
    from sleighpack.models import CpSatModel

    shape = {name: options.pop(name) for name in ("strength", "formulation") if name in options}
    with suppress(TimeoutError, *([] if asked else [UnsupportedError])):
        built = (model or CpSatModel)._within(
            step.run.budget, step.features.given, step.incumbent.finished(), **shape
        )
        step.take(built._outcome(replace(step.run, bound=None), **options), as_given=True)
