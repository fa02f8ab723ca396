"""Choose cheaper containers in place of some of a packing's, and fill exactly those."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_proof
from sleighpack.heuristics.loaders.loads import Load
from sleighpack.heuristics.search.fill import Filler
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints

#: For one set of emptied containers: the most choices to look at, and containers to add.
_MOST_CHOICES, _MOST_ADDED = 200, 20
#: A random choice is the roomiest of so many, each of which empties up to so many containers.
_DRAWS, _EMPTIED_AT_RANDOM = 4, 3
#: A selection empties so many, and tries so many of the roomiest choices: greedily, then for this
#: share of the time, and then so many times longer. Each gets as many times less than the last.
_EMPTIED, _TRIED = 5, 3
_FIRST_SHARE, _GROWTH = 0.004, 4
#: The most of the time in which the roomiest is filled greedily with other parameters.
_OTHERS = 0.5


class Fleet(NamedTuple):
    """The places of the containers that stay, the types that are added, and all their room."""

    kept: list[int]
    added: list[int]
    volume: float


def _affordable(
    costs: Floats, spare: Floats, order: list[int], money: float
) -> Iterator[list[int]]:
    """The choices of types for less than some money, with the most of the first types first."""
    if not order:
        yield []
        return
    k, rest = order[0], order[1:]
    most = min(spare[k], _MOST_ADDED, np.ceil(money / costs[k]) - 1 if costs[k] else np.inf)
    for count in range(int(most), -1 if rest else int(most) - 1, -1):
        left = money - count * costs[k]
        for others in _affordable(costs, spare, [j for j in rest if costs[j] < left], left):
            yield [k] * count + others


def cheaper_fleets(problem: Problem, packing: Packing, emptied: Ints) -> list[Fleet]:
    """List what could take the place of some containers for less, the roomiest first."""
    types, volumes = packing.container_type, problem.rooms.prod(axis=1, dtype=float)
    costs = np.array([container.cost for container in problem.containers], float)
    limits = np.array([for_proof(container.max_weight) for container in problem.containers])
    kept = np.setdiff1d(np.arange(len(types)), emptied)
    spare = np.array(problem.available, float) - np.bincount(types[kept], minlength=len(costs))
    if (money := costs[types[emptied]].sum() * (1 - 1e-12)) <= 0:
        return []
    order = [k for k in np.argsort(costs / volumes).tolist() if costs[k] < money]
    freed = packing.box[np.isin(packing.container, emptied)]
    takes = np.array([problem.turns_in(k)[freed] > 0 for k in range(len(costs))])
    weight, found = problem.boxes.weight @ problem.boxes.quantity, []
    for added in islice(_affordable(costs, spare, order, money), _MOST_CHOICES):
        fleet = [*types[kept].tolist(), *added]
        if fleet and volumes[fleet].sum() >= problem.volume and limits[fleet].sum() >= weight:
            if takes[list(set(fleet))].any(axis=0).all():
                found.append(Fleet(kept.tolist(), added, volumes[fleet].sum()))
    return sorted(found, key=lambda fleet: -fleet.volume)


def _by_fill(problem: Problem, packing: Packing, noise: Floats | float = 1.0) -> Ints:
    """The places of the containers that have nothing fixed in them, the emptiest first."""
    volumes = packing.size.prod(axis=1, dtype=float)
    fill = np.bincount(packing.container, volumes, len(packing.container_type)) * noise
    begun = len(problem.fixed.types) if problem.fixed else 0
    return np.asarray(begun + np.argsort(fill[begun:]))


def draw_cheaper_fleet(problem: Problem, best: Packing, rng: np.random.Generator) -> Fleet | None:
    """Draw containers that cost less than those of a packing, and are likely to hold its boxes."""
    emptiest = _by_fill(problem, best, rng.uniform(1, 1.2, len(best.container_type)))
    if len(problem.containers) == 1:
        return next(iter(cheaper_fleets(problem, best, emptiest[:1])), None)
    fleets = []
    for _ in range(_DRAWS):
        order = emptiest if rng.random() < 0.5 else rng.permutation(emptiest)
        fleets += cheaper_fleets(problem, best, order[: rng.integers(1, _EMPTIED_AT_RANDOM + 1)])
    return max(fleets, key=lambda fleet: fleet.volume * rng.uniform(1, 1.1), default=None)


def _with_other_parameters(filler: Filler, run: Run, loads: list[Load], fleet: Fleet) -> None:
    """The parameters in use did best in other containers than these."""
    usual, spare = (
        filler.params,
        np.bincount(np.array(fleet.added, int), minlength=len(filler.shipment.costs)),
    )
    for params in filler.candidates:
        if params != usual and not run.budget.spent:
            filler.params = params
            filler.offer(
                run,
                filler.fill(
                    run.budget, kept=[loads[k] for k in fleet.kept], spare=spare.astype(float)
                ),
            )
    filler.params = usual


def select_containers(filler: Filler, run: Run) -> None:
    """Fill the roomiest choices that cost less than the emptiest containers, for ever longer."""
    shipment, problem, seconds = filler.shipment, filler.shipment.problem, 0.0
    while (best := run.best()) is not None and not run.budget.spent:
        fleets = cheaper_fleets(problem, best, _by_fill(problem, best)[:_EMPTIED])[:_TRIED]
        if not fleets:
            return
        loads = shipment.loads_of(best)
        limit = run.budget.until(lambda best=best: run.best() is not best)  # type: ignore[misc]
        for rank, (kept, added, _) in enumerate(fleets):
            spare = np.bincount(np.array(added, np.int64), minlength=len(shipment.costs))
            aim = limit.within(seconds / _GROWTH**rank) if seconds else None
            filling = filler.fill(
                limit, aim, kept=[loads[k] for k in kept], spare=spare.astype(float)
            )
            filler.offer(run, filling)
        if run.best() is best and not seconds:
            _with_other_parameters(filler, run.within(limit.share(_OTHERS)), loads, fleets[0])
        if run.best() is best:
            left = run.budget.left
            seconds = min(max(_GROWTH * seconds, _FIRST_SHARE * left), left / 2)
