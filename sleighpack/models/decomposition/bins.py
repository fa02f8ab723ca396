"""Bins, decomposed: a set-covering master, priced with the exact one-container test.

If the boxes get prices such that no container holds more than r times its cost, then all cost at
least the sum of the prices over r. The master's duals are such prices, once no better set fits.
"""

from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.models.decomposition.covering import Relaxation
from sleighpack.models.decomposition.orthogonal import A_NODE, NO
from sleighpack.models.decomposition.pricing import (
    DEEPEST,
    MOST_KINDS,
    new_oracle,
    new_pricing,
    price_on,
)
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

#: The most sets that are added before the prices are worked out again.
_SETS_A_ROUND = 30
#: Steps of the pricing between two looks at the clock, and the exact test's nodes for one set.
_WORK_A_CALL = 10_000
_NODES = 2000
#: The dual feasible functions that prune the pricing: for many kinds, and for so few or fewer.
_RESCALINGS = 2, 20
_FEW_KINDS = 12
#: The costs that containers can add up to are listed, as long as there are no more than this.
_MOST_COSTS = 20_000


def costs_between(problem: Problem, low: Fraction, high: Fraction) -> list[Fraction] | None:
    """The sums of containers' costs from `low` to below `high`; None if they are too many."""
    sums = {Fraction(0)}
    for container, count in zip(problem.containers, problem.available, strict=True):
        cost = exact(container.cost)
        most = int(min(count, high / cost if cost else 0))
        if len(sums) * most > 10 * _MOST_COSTS:
            return None
        sums = {total for s in sums for n in range(most + 1) if (total := s + n * cost) < high}
    return sorted(total for total in sums if total >= low) if len(sums) <= _MOST_COSTS else None


class BinMaster:
    """Only so many of the largest `kinds` count, and no limit on containers: both relax it."""

    def __init__(
        self, problem: Problem, start: Packing | None, budget: Budget, kinds: int = MOST_KINDS
    ) -> None:
        boxes = problem.boxes
        rows = np.argsort(-boxes.sides.prod(axis=1, dtype=float), kind="stable")[:kinds]
        self.demand, rescalings = boxes.quantity[rows], _RESCALINGS[len(rows) <= _FEW_KINDS]
        self.costs = [float(container.cost) for container in problem.containers]
        self.oracles = [
            new_oracle(problem, k, rows, rescalings, budget) for k in range(len(self.costs))
        ]
        self.relaxation = Relaxation(self.demand, np.full(len(rows), max(self.costs)))
        for number, k in enumerate(start.container_type.tolist() if start is not None else ()):
            assert start is not None
            counts = np.bincount(start.box[start.container == number], minlength=len(boxes))
            self.relaxation.add(counts[rows], self.costs[k])

    def _add_sets_worth(self, k: int, prices: Floats, target: float, budget: Budget) -> bool | None:
        """Whether it is proved that a type holds none; None if the pricing cannot tell."""
        oracle, found = self.oracles[k], 0
        pricing = new_pricing(oracle, prices, np.argsort(-prices, kind="stable"))
        while pricing.depth[0] >= 0 and found < _SETS_A_ROUND and not budget.spent:
            spend(A_NODE * _WORK_A_CALL / 4)
            if price_on(oracle, pricing, target, _NODES, _WORK_A_CALL) != NO:
                if pricing.depth[0] == DEEPEST:
                    return None
                counts: Ints = np.bincount(pricing.taken[: pricing.depth[0]], minlength=len(prices))
                self.relaxation.add(counts, self.costs[k])
                # The next set should differ from this one.
                found, pricing.depth[0] = found + 1, min(pricing.depth[0] - 1, 1)
            elif found:
                break
        return bool(pricing.depth[0] < 0 and not found)

    def rules_out(self, cost: Fraction | int, budget: Budget) -> bool:
        """Whether it is proved that containers of this cost, or less, are too few."""
        while cost > 0 and not budget.spent:
            prices = self.relaxation.prices(budget.left)
            if prices is None or (total := float(prices @ self.demand)) <= cost * (1 + 1e-6):
                return False
            rate = total / float(cost) * (1 - 1e-9)
            proofs = [
                self._add_sets_worth(k, prices, rate * type_cost, budget)
                for k, type_cost in enumerate(self.costs)
            ]
            if all(proofs) or None in proofs:
                return all(proofs)
        return False
