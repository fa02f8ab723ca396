"""Choose cheaper containers for the boxes of the emptiest ones, and fill exactly those."""

from itertools import islice, takewhile

import numpy as np

from sleighpack.core.problem import Problem, with_quantity
from sleighpack.heuristics.loaders.beam import Load
from sleighpack.heuristics.search.fill import Filler
from sleighpack.models.decomposition.choices import Choice, Chooser
from sleighpack.running.run import Run
from sleighpack.solving.stages.improve import fleet_search, plain_filler
from sleighpack.solving.stages.search import Step

#: So many containers are chosen anew, from no more choices than this.
_EMPTIED = 5
_MOST_CHOICES = 5000
#: So many of the roomiest choices are tried: greedily, then for this share of the time, and then
#: so many times longer. Each gets as many times less than the one before.
_TRIED = 3
_FIRST_SHARE = 0.004
_GROWTH = 4


def _cheaper(problem: Problem, filler: Filler, kept: list[Load], gone: list[Load]) -> list[Choice]:
    """List the choices that cost less than the containers that are gone, the roomiest first."""
    left = sum((filler.count(table) for _, table in gone), 0 * filler.free)
    chooser, spare = Chooser(with_quantity(problem, left)), filler.spare(kept)
    cost = chooser.of([k for k, _ in gone]).cost
    choices = islice(takewhile(lambda choice: choice.cost < cost, chooser), _MOST_CHOICES)
    found: list[Choice] = []
    for choice in sorted(choices, key=lambda choice: (-choice.volume, choice.cost)):
        is_at_hand = (np.bincount(choice.types, minlength=len(spare)) <= spare).all()
        if len(found) < _TRIED and is_at_hand and not chooser.is_too_small(choice):
            found.append(choice)
    return found


def _select(problem: Problem, filler: Filler, run: Run) -> None:
    seconds, begun = 0.0, len(filler.begun)
    while (best := run.best()) is not None and not run.budget.spent:
        loads = filler.free_loads(best)
        loads[begun:] = sorted(loads[begun:], key=lambda own: -filler.price[own.table[:, 0]].sum())
        cut = max(len(loads) - _EMPTIED, begun)
        if cut == len(loads) or not (
            choices := _cheaper(problem, filler, loads[:cut], loads[cut:])
        ):
            return
        limit = run.budget.until(lambda best=best: run.best() is not best)  # type: ignore[misc]
        for place, choice in enumerate(choices):
            spare = np.bincount(choice.types, minlength=len(filler.costs)).astype(float)
            aim = limit.within(seconds / _GROWTH**place) if seconds else None
            filler.offer(run, *filler.fill(limit, aim, kept=loads[:cut], spare=spare))
        if run.best() is best:
            seconds = min(
                max(_GROWTH * seconds, _FIRST_SHARE * run.budget.left), run.budget.left / 2
            )


def select_containers(step: Step) -> None:
    filler_for = fleet_search if step.features.needs_constrained else plain_filler
    run = step.run
    run.on_each_worker(lambda number: _select(step.problem, filler_for(step, number), run))
