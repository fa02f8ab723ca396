"""Of packings that cost the same, the one in the least volume of containers is best."""

from collections.abc import Iterator

import numpy as np

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.first_fit import MOST_BOXES, WAYS, Greedy
from sleighpack.rules import checking
from sleighpack.runtime.budget import Budget

#: With more kinds than this, loads only move as they stand.
_MOST_KINDS = 10_000


def _layouts(problem: Problem, greedy: Greedy | None, load: Packing, k: int) -> Iterator[Packing]:
    if (problem.rooms[k] >= score.reach(load)).all():
        yield load
    for way in WAYS if greedy and len(load) <= MOST_BOXES else ():
        if greedy and (found := greedy.pack([k], way, score.counts(problem, load).tolist())):
            yield found


def _moved(packing: Packing, number: int, k: int, load: Packing) -> Packing:
    inside, types = packing.container == number, packing.container_type.copy()
    box, corner, size = packing.box.copy(), packing.corner.copy(), packing.size.copy()
    box[inside], corner[inside], size[inside], types[number] = load.box, load.corner, load.size, k
    return Packing(box, corner, size, packing.container, types, packing.scale)


def in_smaller_containers(problem: Problem, packing: Packing, budget: Budget) -> Packing:
    """Move each load into the cheapest and smallest type of container that is found to hold it."""
    if not problem.goal.pays or len(problem.containers) < 2:
        return packing
    packing, volumes = score.in_order(problem, packing), problem.rooms.prod(axis=1, dtype=float)
    order = np.lexsort((volumes, [container.cost for container in problem.containers])).tolist()
    greedy = Greedy(problem) if len(problem.boxes) <= _MOST_KINDS else None
    first = len(problem.fixed.types) if problem.fixed else 0
    for number in range(len(packing.container_type) - 1, first - 1, -1):
        load = packing.take(np.flatnonzero(packing.container == number))
        spare = np.bincount(packing.container_type, minlength=len(order)) < problem.available
        spare &= volumes >= load.size.prod(axis=1, dtype=float).sum()
        trials = (
            checking.settled(problem, _moved(packing, number, k, layout))
            for k in order[: order.index(packing.container_type[number])]
            if spare[k] and not budget.spent
            for layout in _layouts(problem, greedy, load, k)
        )
        packing = next((trial for trial in trials if checking.is_valid(problem, trial)), packing)
        if budget.spent:
            break
    return packing
