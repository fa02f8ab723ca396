"""Load, decomposed: choose boxes as for a knapsack, and ask the exact test whether they fit."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.models.decomposition.orthogonal import A_NODE, NO, YES, fitted
from sleighpack.models.decomposition.pricing import DEEPEST, new_oracle, new_pricing, price_on
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

#: The exact test's nodes for a set at first, and how many times more in each further pass.
_NODES = 300
_MORE_NODES = 8
_MOST_NODES = 200_000
_WORK_A_CALL = 10_000
_RESCALINGS = 8
#: Worth is added up in floats, which are right to this share.
_NOISE = 1e-11


def best_choice(
    problem: Problem,
    best: Callable[[], Fraction],
    offer: Callable[[Packing], object],
    budget: Budget,
) -> Fraction | None:
    """Offer each set that fits and is worth more than `best`. Returns a bound, if a pass ends.

    Rules other than weight limits are not looked at, so the bound holds under them.
    """
    rows = np.argsort(-problem.boxes.sides.prod(axis=1, dtype=float), kind="stable")
    oracle, unit = new_oracle(problem, 0, rows, _RESCALINGS, budget), problem.worth_unit
    nodes, bound = _NODES, None
    while nodes <= _MOST_NODES and bound != best():
        pricing, doubtful = (
            new_pricing(oracle, problem.worth[rows], np.arange(len(rows))),
            Fraction(0),
        )
        while pricing.depth[0] >= 0:
            if budget.spent or pricing.depth[0] == DEEPEST:
                return bound
            spend(A_NODE * _WORK_A_CALL / 4)
            target = float(max(best(), doubtful) + unit) * (1 - _NOISE)
            if (verdict := price_on(oracle, pricing, target, nodes, _WORK_A_CALL)) == NO:
                continue
            chosen = rows[np.sort(pricing.taken[: pricing.depth[0]])]
            if verdict == YES and (placed := fitted(problem, 0, chosen, 10 * nodes)):
                offer(Packing(chosen, *placed, scale=problem.scale))
            doubtful = max(doubtful, problem.worth_of(np.bincount(chosen, minlength=len(rows))))
        bound, nodes = max(best(), doubtful), nodes * _MORE_NODES
    return bound
