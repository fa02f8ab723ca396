"""Partial bins: pack as much as can be packed, and that as cheaply as possible.

It is solved as other goals are: as bins for the boxes that fit at all; failing that, as the most
that the fleet takes, and then as bins for those boxes. A bound is on the cost of packing as much,
and is given only once it is proved that no more can be packed.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.problem import Problem, derived, with_quantity
from sleighpack.rules import ranking
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.checking import is_valid
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import UNLIMITED
from sleighpack.solving.runner import START
from sleighpack.solving.stage import Plan, Stage
from sleighpack.solving.stages.search import Step

#: The shares of the time left: for all boxes in a limited fleet, and for the most.
_ALL = 0.3
_MOST = 0.7
#: Up to so many boxes, CP-SAT looks at every choice of them.
_SMALL = 20
#: Runs a plan on a problem.
Method = Callable[[Problem, Run], Outcome]


def _packable(problem: Problem) -> Ints:
    """Without the boxes that fit no container, and without their groups."""
    boxes = problem.boxes
    fits = np.any([problem.turns_in(k) for k in range(len(problem.containers))], axis=0)
    fits &= boxes.max_per_container > 0
    broken = set(boxes.together[~fits & (boxes.quantity > 0)].tolist()) - {""}
    return np.asarray(
        boxes.quantity * fits * [label not in broken for label in boxes.together.tolist()]
    )


def parts_of(problem: Problem) -> tuple[Problem, Problem]:
    """The problem as bins for the boxes that fit at all, and as the most that its fleet takes."""
    ample = max(problem.count, 1) + len(problem.fixed.types if problem.fixed else ())
    fleet = tuple(
        replace(container, count=container.count or ample) for container in problem.containers
    )
    whole = with_quantity(problem, _packable(problem), partial=False)
    return whole, derived(problem, goal="load", partial=False, containers=fleet)


def _solve_exactly(step: Step) -> None:
    from sleighpack.models.exact.cpsat import CpSatModel

    with suppress(UnsupportedError):
        model = CpSatModel._within(UNLIMITED, step.features.given, step.run.start)
        found = model._outcome(step.run)
        # Its bound is for packing as much as its own packing does.
        step.incumbent.offer(step.name, found.packing, as_given=True, or_equal=True)
        step.take(found, as_given=True)


EXACTLY = Plan((), (Stage("cp-sat", _solve_exactly),))


def solve_partly(method: Method, exactly: Method, problem: Problem, run: Run) -> Outcome:
    """`exactly` runs the plan of that name."""
    whole, fleet = parts_of(problem)
    unlimited = math.inf in problem.available
    is_sure = unlimited and not rule_names(problem) and len(problem.containers) == 1
    start = run.start if run.start is not None and len(run.start) == whole.count else None
    first = replace(run.share(1 if is_sure else _MOST if unlimited else _ALL), start=start)
    outcome = method(whole, first) if whole.count else Outcome()
    # A box that is worth nothing may be left out, to save a container.
    all_count = (problem.worth[whole.boxes.quantity > 0] > 0).all()
    all_count &= not (problem.constraints and whole.count < problem.count)
    if all_count and outcome.packing is not None and is_valid(problem, outcome.packing):
        if outcome.bound != ranking.objective(problem, outcome.packing) and not run.budget.spent:
            again = method(whole, replace(run, start=outcome.packing))
            return replace(again, found_by=outcome.found_by) if again.found_by == START else again
        return outcome
    most = method(fleet, run.share(_MOST))
    if most.packing is None:
        return replace(most, bound=None)
    best = score.in_order(problem, most.packing)
    if problem.count <= _SMALL:
        last = exactly(problem, replace(run, start=best))
    else:
        chosen = with_quantity(problem, score.counts(problem, best), partial=False)
        last = replace(method(chosen, replace(run, start=best)), bound=None, bounded_by=None)
    if last.packing is None or not is_valid(problem, last.packing):
        return Outcome(best, found_by=most.found_by)
    return replace(last, found_by=most.found_by) if last.found_by == START else last
