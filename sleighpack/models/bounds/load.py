"""Upper bounds on the worth of the load of one container, or of a fleet."""

import math
from fractions import Fraction

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_proof
from sleighpack.models.bounds import dff
from sleighpack.models.bounds.copies import limits_of
from sleighpack.models.bounds.kinds import Bounds, free_volume, largest_kinds
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget


def _knapsack(worth: Floats, share: Floats, count: Ints, containers: float = 1) -> float:
    """Dantzig's bound: the best boxes for their share until all is full, the last one in part."""
    count = np.minimum(count, containers * np.floor((1 + 1e-9) / np.maximum(share, 1e-18)))
    order = np.argsort(-worth / np.maximum(share, 1e-200), kind="stable")
    order = order[count[order] > 0]
    worth, share, count = worth[order], share[order], count[order]
    left = containers * (1 + 1e-12) - (np.cumsum(share * count) - share * count)
    return float(worth @ np.clip(left / np.maximum(share, 1e-200), 0, count))


def for_load(problem: Problem, budget: Budget) -> Bounds:
    """For a fleet: all its room as one knapsack, or the sum of what each type could take alone."""
    every, rows, whole = largest_kinds(problem, budget)
    boxes, worth, unit = problem.boxes, problem.worth, problem.worth_unit
    fits = [problem.turns_in(k) > 0 for k in range(len(every))]
    count, available = boxes.quantity * np.any(fits, axis=0), np.array(problem.available)

    def rounded(value: float) -> Fraction:
        return unit * math.floor(Fraction(value * (1 + 1e-11)) / unit)

    yield "all boxes", problem.worth_of(count)
    limits = [limits_of(kinds) if whole else {} for kinds in every]
    if limited := set.intersection(*map(set, limits)):
        for row in limited:
            count[rows[row]] = min(count[rows[row]], available @ [limit[row] for limit in limits])
        yield "patterns", problem.worth_of(count)
    space = (
        available @ [float(free_volume(problem, k, kinds)) for k, kinds in enumerate(every)] or 1
    )
    volume = boxes.sides.prod(axis=1, dtype=float) / space
    yield "volume knapsack", rounded(_knapsack(worth, volume, count))
    if 0 < (limit := available @ [for_proof(c.max_weight) for c in problem.containers]) < math.inf:
        mixes = (share * volume + (1 - share) * boxes.weight / limit for share in np.arange(8) / 8)
        yield "weight knapsack", rounded(min(_knapsack(worth, mix, count) for mix in mixes))
    if whole and count.any():
        total = Fraction(0)
        for kinds, number in zip(every, available, strict=True):
            if len(fitting := rows[kinds.fits]):
                scaled = dff.shares(kinds.only(kinds.fits), budget)
                total += rounded(
                    min(_knapsack(worth[fitting], row, count[fitting], number) for row in scaled)
                )
        yield "dff knapsack", total
