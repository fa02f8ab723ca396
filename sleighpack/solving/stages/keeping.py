"""Plan again: hold an earlier plan as far as that costs nothing in the goal.

What is cancelled is taken out, and so is what then falls or breaks a rule. The rest is fixed, and
the other boxes are packed around it. If that fails, ever more of what was loaded last is freed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.boxes import as_boxes
from sleighpack.core.fixed import EVERY, Fixed
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, goal_alone
from sleighpack.finishing.restowing import Restowing
from sleighpack.rules.catalogue import rules_of, terms_of
from sleighpack.rules.checking import is_valid
from sleighpack.rules.fixed import FixedThings
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.users_rule import UsersRule
from sleighpack.running.run import Outcome
from sleighpack.runtime.arrays import Bools
from sleighpack.solving.stages.search import Step

#: The shares of each load that are freed, in turn.
_FREED = 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.55, 0.8
#: The share of the time that is left for each try, and for restowing the boxes that are not kept.
_A_TRY, _RESTOWING = 0.25, 0.5


def _only(packing: Packing, stays: Bools) -> Packing:
    return packing.take(np.flatnonzero(stays))


def _still_wanted(problem: Problem, earlier: Packing) -> Packing:
    """In loading order, without the copies that were cancelled or meet fixed cargo."""
    packing, fixed = earlier.take(score.loading_order(problem, earlier)), problem.fixed
    wanted, stays = problem.boxes.quantity.copy(), np.ones(len(earlier), bool)
    for row in range(len(fixed.box) if fixed else 0):
        assert fixed is not None
        low, high = fixed.corner[row], fixed.corner[row] + fixed.size[row]
        meets = ((packing.corner < high) & (low < packing.corner + packing.size)).all(axis=1)
        stays &= ~meets | (
            (fixed.container[row] != EVERY) & (packing.container != fixed.container[row])
        )
        if fixed.box[row] >= 0:
            wanted[fixed.box[row]] -= 1
    for row in np.flatnonzero(stays).tolist():
        wanted[packing.box[row]] -= 1
        stays[row] = wanted[packing.box[row]] >= 0
    return _only(packing, stays)


def _mended(problem: Problem, packing: Packing) -> Packing:
    """Take out boxes that rest on nothing, and the highest of each fault, until none is left."""
    rules = [rule for rule in rules_of(problem) if not isinstance(rule, FixedThings | UsersRule)]
    while len(packing):
        stowage = Stowage(problem, packing)
        stays = stowage.support[: len(packing)] > 0
        for rule in rules if stays.all() else ():
            for _ in rule.faults(stowage):
                named, stowage.named = stowage.named, []
                stays[sorted(named, key=lambda row: stowage.corner[row, 2])[-1:]] = False
        if stays.all():
            break
        packing = _only(packing, stays)
    return packing


def _affordable(problem: Problem, packing: Packing, best: Packing) -> Packing:
    """Without the emptiest loads, until the rest are at hand and cost no more than the best."""
    counts = np.bincount(packing.container, minlength=len(packing.container_type))
    for number in np.argsort(counts, kind="stable").tolist():
        types = packing.container_type[score.used_containers(problem, packing)]
        is_at_hand = (
            np.bincount(types, minlength=len(problem.containers)) <= problem.available
        ).all()
        is_dear = problem.goal.pays and score.goal_objective(
            problem, packing
        ) > score.goal_objective(problem, best)
        if is_at_hand and not is_dear:
            break
        packing = _only(packing, packing.container != number)
    return packing


def _ever_less(packing: Packing, has_changed: Bools) -> Iterator[Packing]:
    """Free the end of each load that has changed, and then of all. Rows are in loading order."""
    counts = np.bincount(packing.container, minlength=len(has_changed))[packing.container]
    loaded = np.arange(len(packing)) - np.searchsorted(packing.container, packing.container)
    sizes = set()
    for share in _FREED:
        is_early = loaded < np.floor(counts * (1 - share))
        for stays in (is_early | ~has_changed[packing.container], is_early):
            if stays.any() and (size := int(stays.sum())) not in sizes:
                sizes.add(size)
                yield _only(packing, stays)


def _with_fixed(problem: Problem, kept: Packing) -> Problem:
    kept, fixed = score.in_order(problem, kept), problem.fixed
    columns = kept.box, kept.corner, kept.size, kept.container, kept.container_type[kept.container]
    if fixed is None:
        return derived(problem, fixed=Fixed(*columns, as_boxes([])))
    both = [np.concatenate(pair) for pair in zip(fixed[:5], columns, strict=True)]
    return derived(problem, fixed=Fixed._make([*both, fixed.obstacles]))


def keep_earlier(step: Step) -> None:
    """Pack around as much of the earlier plan as leaves the goal as good."""
    problem, found, run = step.features.given, step.incumbent, step.run
    goal, earlier, best = goal_alone(problem), problem.earlier, found.finished()
    assert earlier is not None and best is not None
    kept = _affordable(goal, _still_wanted(goal, earlier), best)
    kept = (
        _mended(goal, kept) if terms_of(goal).rests else _mended(derived(goal, stable=True), kept)
    )
    before, after = (
        np.bincount(p.container, minlength=len(earlier.container_type)) for p in (earlier, kept)
    )
    has_changed = after < before
    has_changed[after.argmin()] = True
    for part in _ever_less(kept, has_changed):
        if run.budget.spent:
            return
        around = _with_fixed(problem, part)
        brief = replace(run.share(_A_TRY), enough=score.goal_objective(goal, best))
        packing = step.search.borrow(goal_alone(around), brief)
        if packing is None or not is_valid(goal, packing):
            continue
        step.take(Outcome(packing), as_given=True)
        if found.found_by == step.name:
            for tidier in Restowing(around, packing, run.seed, False).plans(
                run.budget.share(_RESTOWING)
            ):
                step.take(Outcome(tidier if is_valid(goal, tidier) else None), as_given=True)
            return
