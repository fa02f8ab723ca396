"""Around every method: the trivial cases, the start, the last touches, and why nothing fits."""

from collections.abc import Callable
from dataclasses import replace

from sleighpack.core import score
from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.core.names import name_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import Outcome, Run
from sleighpack.rules import checking
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now
from sleighpack.solving.partial import Method, solve_partly
from sleighpack.solving.registry import METHODS

Heuristic = Callable[[Problem], Packing | Result | None]
#: The last touches take this share of the time, and no more than so many seconds.
_COMFORT_SHARE = 0.01
_COMFORT_SECONDS = 0.5
#: A reason may take so long, and at least this long even if the time is up.
_MOST_EXPLAINING = 2.0
_LEAST_EXPLAINING = 0.3


def own_method(function: Heuristic, problem: Problem, run: Run) -> Outcome:
    """The user's function, and after it the user's operators, if there are any."""
    found, name = function(problem), name_of(function)
    packing = found.packing if isinstance(found, Result) else found
    if not isinstance(packing, Packing | None):
        raise InputError(f"{name} must return a Packing, a Result or None")
    if packing is None or not (run.operators or run.selection or run.acceptance):
        return Outcome(packing)
    from sleighpack.solving.findings import find
    from sleighpack.solving.searching import GoalSearch

    if not (verdict := checking.check(problem, packing)):
        raise InvalidPackingError(f"{name} gave an invalid packing: {'; '.join(verdict.faults)}")
    start = score.better(problem, checking.on_one_grid(problem, packing)[1], run.start)
    return find(lambda own: GoalSearch(own).repair(own.run), problem, replace(run, start=start))


def _empty(problem: Problem) -> Outcome:
    types = problem.fixed.types if problem.fixed else None
    packing = Packing([], [], [], None, types, problem.scale)
    if not checking.is_valid(problem, packing):
        return Outcome(infeasible=True)
    return Outcome(packing, score.objective(problem, packing))


def run_method(
    work: Method, problem: Problem, run: Run, known: Outcome | None, is_users: bool, name: str
) -> Outcome:
    """`known` is the outcome, if the bounds have settled it already."""
    is_ours = not is_users and METHODS[name].keeps_rules
    touches = min(_COMFORT_SHARE * run.budget.left, _COMFORT_SECONDS) * (
        is_ours and not problem.stacks
    )
    search = run.within(run.budget.within(run.budget.left - touches))
    if known is not None:
        outcome = known
    elif problem.count == 0:
        outcome = _empty(problem)
    elif problem.partial and not is_users:
        outcome = solve_partly(work, problem, search)
    else:
        outcome = work(problem, replace(search, bound=None) if problem.partial else search)
    if run.start is not None and not outcome.infeasible:
        if score.better(problem, outcome.packing, run.start) is not outcome.packing:
            run.notes.tell(f"{name} could not build on the start, and found nothing as good.")
            outcome = replace(
                outcome, packing=run.start, bound=None if problem.partial else outcome.bound
            )
    if outcome.packing is None:
        return outcome if is_users and known is None else _explained(problem, outcome, run)
    outcome.details.pop("conflict", None)
    if touches and not run.budget.interrupted:
        from sleighpack.heuristics.containers.downsizing import in_smaller_containers
        from sleighpack.heuristics.containers.postprocessing import (
            postprocessed,
            with_heavy_boxes_low,
        )

        with run.notes.guard("The last touches"):
            budget, packing = Budget.of(touches), outcome.packing
            if known is None:
                packing = in_smaller_containers(problem, packing, budget.share(0.7))
            if outcome.steady:
                packing = with_heavy_boxes_low(problem, packing)
            else:
                packing = postprocessed(problem, packing, budget)
            outcome = replace(outcome, packing=packing)
    return outcome


def _explained(problem: Problem, outcome: Outcome, run: Run) -> Outcome:
    from sleighpack.solving.explaining import explain
    from sleighpack.solving.strategy import blocks

    if run.notes.lacked_memory and not outcome.infeasible:
        reason = {"reason": f"there is not enough memory to pack {problem.count:,} boxes"}
        return replace(outcome, details=outcome.details | reason)
    seconds = min(max(run.budget.left, _LEAST_EXPLAINING), _MOST_EXPLAINING)
    with run.notes.guard("The search for a reason"):
        details = explain(
            problem, outcome, run.within(Budget(now() + seconds, run.budget.stops)), blocks
        )
        return replace(outcome, details=outcome.details | details)
    return outcome
