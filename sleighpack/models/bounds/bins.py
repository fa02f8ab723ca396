"""Lower bounds on the cost of the containers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_proof
from sleighpack.models.bounds import dff, mpv
from sleighpack.models.bounds.cliques import MOST_IN_GRAPH, clique_weight, conflicts
from sleighpack.models.bounds.copies import limits_of
from sleighpack.models.bounds.kinds import Bounds, free_volume, largest_kinds
from sleighpack.runtime.budget import Budget

#: With more types of container, the slower bounds are left out once the time is up.
_FEW_TYPES = 4


def _cheapest_cover(
    problem: Problem, need: Fraction, sizes: Sequence[Fraction | None]
) -> Fraction | None:
    """The cost of holding an amount, with the last container in part. A size of None holds all."""
    cost = Fraction(0)
    if None in sizes:
        return cost
    offers = [
        (exact(c.cost) / s, s, c.count) for c, s in zip(problem.containers, sizes, strict=True) if s
    ]
    for price, size, count in sorted(offers, key=lambda offer: offer[0]):
        taken = need if count is None else min(need, size * count)
        cost, need = cost + price * taken, need - taken
    return None if need else cost


def for_bins(problem: Problem, budget: Budget) -> Bounds:
    """Each lower bound by its name; None proves that no packing exists."""
    containers, boxes = problem.containers, problem.boxes
    fits = np.any([problem.turns_in(k) for k in range(len(containers))], axis=0)
    if not fits[boxes.quantity > 0].all():
        yield "fit", None
        return
    kinds, _, whole = largest_kinds(problem, budget)
    costs = np.array([float(c.cost) for c in containers])
    first = kinds[0]
    unit = common_unit(exact(c.cost) for c in containers)

    def rounded(cost: Fraction | float | None) -> Fraction | None:
        if isinstance(cost, float):
            return unit * int(mpv.round_up(cost / float(unit)))
        return None if cost is None else unit * math.ceil(cost / unit)

    def counted(number: int) -> Fraction | None:
        only = containers[0]
        return None if number > (only.count or number) else number * exact(only.cost)

    volumes = [Fraction(free_volume(problem, k, seen)) for k, seen in enumerate(kinds)]
    yield "volume", rounded(_cheapest_cover(problem, Fraction(problem.volume), volumes))
    if total := exact(float(boxes.weight @ boxes.quantity)):
        limits = [
            exact(for_proof(c.max_weight)) if c.max_weight < math.inf else None for c in containers
        ]
        yield "weight", rounded(_cheapest_cover(problem, total, limits))
    if len(containers) == 1:
        yield "dff", counted(int(mpv.round_up(dff.shares(first, budget)[0] @ first.quantity)))
        if each := limits_of(first) if whole else {}:
            needed = (-(-int(first.quantity[row]) // most) for row, most in each.items())
            yield "patterns", counted(max(needed))
        if not budget.spent:
            yield "L1", counted(mpv.l1(first.shortest, first.quantity, problem.rooms[0]))
            yield "L2", counted(mpv.l2(first.shortest, first.quantity, problem.rooms[0]))
    else:
        shares = []
        for seen, cost in zip(kinds, costs, strict=True):
            if budget.spent and len(kinds) > _FEW_TYPES:
                return
            shares.append(np.where(seen.fits, dff.shares(seen, budget)[0] * cost, np.inf))
        yield "dff", rounded(float(np.min(shares, axis=0) @ first.quantity))
    if budget.spent and len(kinds) > _FEW_TYPES:
        return
    few = [type_kinds.only(np.arange(len(first.fits))[:MOST_IN_GRAPH]) for type_kinds in kinds]
    conflict = np.all([conflicts(type_kinds) for type_kinds in few], axis=0)
    cheapest = np.where([type_kinds.fits for type_kinds in few], costs[:, None], np.inf).min(axis=0)
    if len(containers) == 1:
        apart = clique_weight(conflict, np.ones(len(conflict)), few[0].quantity, budget)
        yield "clique", counted(int(apart))
    else:
        yield "clique", rounded(clique_weight(conflict, cheapest, few[0].quantity, budget))
