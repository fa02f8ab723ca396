"""The large neighbourhood search: call an operator, check what it returns, and keep the best."""

import math
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.hybrid.protocol import Context, Operator
from sleighpack.hybrid.selection import Tallies, Tally, by_gain_per_second, counting
from sleighpack.rules import checking, ranking
from sleighpack.running.run import Run
from sleighpack.runtime.clock import spend
from sleighpack.runtime.costs import seconds_for

#: One call gets this share of the time that is left.
_CALL_SHARE = 0.5
#: On a meter, a call is as much work as checking so many more boxes.
_A_CALL = 100


def if_no_worse(gain: float, context: Context) -> bool:
    """The usual acceptance: keep a packing unless it is worse."""
    return gain >= 0


def _copy(packing: Packing) -> Packing:
    arrays = packing.box, packing.corner, packing.size, packing.container, packing.container_type
    box, corner, size, container, types = (array.copy() for array in arrays)
    return Packing(box, corner, size, container, types, packing.scale)


def _checked(problem: Problem, found: object, name: str, run: Run) -> Packing | None:
    """An invalid packing is turned down, and the user is told of the first."""
    if found is None:
        return None
    if not isinstance(found, Packing):
        raise InvalidPackingError(f"it returned a {type(found).__name__}, not a Packing or None")
    finer, packing = checking.on_one_grid(problem, found)
    faults = (
        checking.faults(problem, packing, 1)
        if finer is problem
        else ("its scale is finer than the problem's",)
    )
    if faults:
        warning = f"The operator {name} returned an invalid packing, which was not taken"
        run.notes.tell_once(("invalid packing", name), f"{warning}: {faults[0]}.")
    return None if faults else score.in_order(problem, packing)


def improve(
    problem: Problem,
    packing: Packing,
    run: Run,
    operators: dict[str, Operator],
    tallies: Tallies,
    calls: float = math.inf,
) -> Packing:
    """Search within the run's budget and so many calls; each better packing goes to `run.offer`.

    An operator that fails is taken out of `operators`.
    """
    choose, accept = run.selection or by_gain_per_second, run.acceptance or if_no_worse
    rng, seconds = np.random.default_rng(run.seed), run.budget.left
    live = {name: tallies.setdefault(name, Tally()) for name in operators}
    best = current = score.in_order(problem, packing)
    best_rank = rank = ranking.rank(problem, best)
    while (
        calls > 0
        and live
        and not run.budget.spent
        and score.loss(problem, best_rank[1]) != run.bound
    ):
        if (name := choose(live, rng)) not in live:
            raise InputError(f"the selection chose {name!r}; the operators are {', '.join(live)}")
        progress = 1 - run.budget.left / seconds
        context, calls, new = (
            Context(problem, rng, run.budget.share(_CALL_SHARE), progress, run.workers),
            calls - 1,
            None,
        )
        with counting(tallies, name) as tally, run.notes.guard(f"The operator {name}") as attempt:
            new = _checked(problem, operators[name](_copy(current), context), name, run)
        spend(seconds_for("check containers", len(current) + _A_CALL))
        if attempt.failed:
            del live[name], operators[name]
        if new is None:
            continue
        new_rank = ranking.rank(problem, new)
        changes = (old - new for old, new in zip(rank.levels, new_rank.levels, strict=True))
        gain = float(next(filter(None, changes), 0))
        if gain > 0:
            tally.succeed(gain)
        if new_rank < best_rank:
            best, best_rank = new, new_rank
            run.offer(best)
        if accept(gain, replace(context, budget=run.budget)):
            current, rank = new, new_rank
    return current if rank == best_rank else best
