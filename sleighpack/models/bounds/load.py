"""Upper bounds on the worth of one container's load."""

import math
from fractions import Fraction

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_proof
from sleighpack.models.bounds import dff
from sleighpack.models.bounds.kinds import Bounds, largest_kinds
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget


def _knapsack(worth: Floats, share: Floats, count: Ints) -> float:
    """Dantzig's bound: the best boxes for their share until it sums to 1, the last one in part."""
    count = np.minimum(count, np.floor((1 + 1e-9) / np.maximum(share, 1e-18)))
    order = np.argsort(-worth / np.maximum(share, 1e-200), kind="stable")
    order = order[count[order] > 0]
    worth, share, count = worth[order], share[order], count[order]
    left = 1 + 1e-12 - (np.cumsum(share * count) - share * count)
    return float(worth @ np.clip(left / np.maximum(share, 1e-200), 0, count))


def for_load(problem: Problem, budget: Budget) -> Bounds:
    (kinds,), rows, whole = largest_kinds(problem)
    boxes, worth, unit = problem.boxes, problem.worth, problem.worth_unit
    count = boxes.quantity * (problem.turns_in(0) > 0)

    def rounded(value: float) -> Fraction:
        return unit * math.floor(Fraction(value * (1 + 1e-11)) / unit)

    yield "all boxes", problem.worth_of(count)
    volume = boxes.sides.prod(axis=1, dtype=float) / kinds.room.prod(dtype=float)
    yield "volume knapsack", rounded(_knapsack(worth, volume, count))
    if 0 < (limit := for_proof(problem.containers[0].max_weight)) < math.inf:
        mixes = (share * volume + (1 - share) * boxes.weight / limit for share in np.arange(8) / 8)
        yield "weight knapsack", rounded(min(_knapsack(worth, mix, count) for mix in mixes))
    if whole and kinds.fits.any():
        rows = rows[kinds.fits]
        kinds = kinds.only(kinds.fits)
        scaled = dff.shares(kinds, budget)
        least = min(_knapsack(worth[rows], row, count[rows]) for row in scaled)
        yield "dff knapsack", rounded(least)
