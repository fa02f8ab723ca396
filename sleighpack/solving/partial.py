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
from sleighpack.core.run import Outcome, Run
from sleighpack.models.bounds import proven_bound
from sleighpack.rules.checking import is_valid
from sleighpack.runtime.arrays import Ints

#: The shares of the time left: for all boxes in a limited fleet, for the most, and for a bound.
_ALL = 0.3
_MOST = 0.7
_BOUND = 0.1
#: Up to so many boxes, CP-SAT looks at every choice of them.
_SMALL = 20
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


def _solved(method: Method, problem: Problem, run: Run) -> Outcome:
    bound = proven_bound(problem, run.budget.share(_BOUND))
    if bound is None or not problem.count:
        return Outcome(infeasible=bound is None)
    outcome = method(problem, replace(run, bound=bound, report=lambda *_: None))
    return outcome if outcome.bound is not None else replace(outcome, bound=bound)


def solve_partly(method: Method, problem: Problem, run: Run) -> Outcome:
    packable = _packable(problem)
    unlimited = math.inf in problem.available and not problem.rules
    whole = with_quantity(problem, packable, partial=False)
    start = run.start if run.start is not None and len(run.start) == whole.count else None
    outcome = _solved(
        method,
        whole,
        replace(
            run.share(
                1
                if unlimited and len(problem.containers) == 1
                else _ALL
                if math.inf not in problem.available
                else _MOST
            ),
            start=start,
        ),
    )
    if outcome.packing is not None and is_valid(problem, outcome.packing):
        if (problem.worth[packable > 0] > 0).all() and not (
            problem.constraints and whole.count < problem.count
        ):
            if outcome.bound != score.objective(problem, outcome.packing) and not run.budget.spent:
                outcome = _solved(method, whole, replace(run, start=outcome.packing))
            return outcome
    fleet = tuple(
        replace(
            c,
            count=c.count
            or max(problem.count, 1) + len(problem.fixed.types if problem.fixed else ()),
        )
        for c in problem.containers
    )
    most = _solved(
        method, derived(problem, goal="load", partial=False, containers=fleet), run.share(_MOST)
    )
    if most.packing is None:
        return Outcome(infeasible=most.infeasible, details=most.details, grid=most.grid)
    best = score.in_order(problem, most.packing)
    if problem.count <= _SMALL:
        from sleighpack.models.exact.cpsat import CpSatModel

        with suppress(UnsupportedError), run.notes.guard("CP-SAT"):
            return CpSatModel(problem, "reduced", best)._outcome(replace(run, bound=None))
    chosen = with_quantity(problem, score.counts(problem, best), partial=False)
    cheaper = _solved(method, chosen, replace(run, start=best)).packing
    return Outcome(cheaper if cheaper is not None and is_valid(problem, cheaper) else best)
