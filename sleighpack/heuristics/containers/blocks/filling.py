"""Fill container after container with the block search."""

import math

import numpy as np

from sleighpack.core.boxes import rows_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.heuristics.containers.blocks.beam import Loader, packing_of
from sleighpack.heuristics.containers.blocks.catalogue import Style
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

#: A greedy load takes time by the kinds on offer, so the quick filling offers this many at once.
_KINDS_AT_ONCE = 1500
#: The type and the table of each container.
Loads = list[tuple[int, Ints]]


def _repeats(left: Ints, used: Ints, most: float) -> int:
    kinds = np.flatnonzero(used)
    return int(min((left[kinds] // used[kinds]).min(), most))


def fill_in_turn(
    loaders: list[Loader], spare: list[float], aim: Budget | None, limit: Budget, bias: list[float]
) -> Loads | None:
    """Each container is of the type that packs most for its cost, times its `bias`.

    A load is repeated as often as the boxes allow. Beams share the time of `aim`. None if the
    `spare` containers or the time of `limit` run out.
    """
    problem = loaders[0].problem
    loads = Loads()
    spare = list(spare)
    left = problem.boxes.quantity.copy()
    volumes = problem.boxes.sides.prod(axis=1, dtype=float)
    while (volume := float(left @ volumes)) > 0:
        offers = []
        at_hand = [loader for loader in loaders if spare[loader.container]]
        for loader in at_hand:
            loader.load(left)
            if aim and not aim.spent and loader.worth > 0:
                share = loader.worth * _repeats(left, loader.used, math.inf) / volume
                loader.widen(aim.share(min(1.2 * share, 0.6) / len(at_hand)))
            if loader.worth > 0:
                cost = problem.containers[loader.container].cost * bias[loader.container]
                offers.append((cost / loader.worth, -loader.worth, loader.container))
        if not offers or limit.spent:
            return None
        k = min(offers)[2]
        times = _repeats(left, loaders[k].used, spare[k])
        loads += [(k, loaders[k].table())] * times
        left, spare[k] = left - times * loaders[k].used, spare[k] - times
    return loads


def _part(problem: Problem, rows: Ints, quantity: Ints) -> Problem:
    return derived(problem, boxes=rows_of(problem.boxes, rows, quantity=quantity[rows]))


def fill_quickly(problem: Problem) -> Packing | None:
    """Greedily, in batches of kinds of all sizes.

    A batch's last container goes to the next batch.
    """
    count = len(problem.boxes)
    types = range(len(problem.containers))
    batches = -(-count // _KINDS_AT_ONCE)
    left = np.zeros(count, np.int64)
    loads = Loads()
    for batch in range(batches):
        left[batch::batches] = problem.boxes.quantity[batch::batches]
        part = _part(problem, rows := np.flatnonzero(left), left)
        used = np.bincount([k for k, _ in loads], minlength=len(types))
        loaders = [Loader(part, k, Style(fill=None)) for k in types]
        spare = problem.available - used
        own = fill_in_turn(loaders, spare.tolist(), None, Budget(math.inf), [1.0 for _ in types])
        if own is None:
            return None
        if batches > 1:
            own = [(k, np.column_stack([rows[table[:, 0]], table[:, 1:]])) for k, table in own]
        if batch < batches - 1:
            left = np.bincount(own.pop()[1][:, 0], minlength=count)
        loads += own
    return packing_of(problem, loads)
