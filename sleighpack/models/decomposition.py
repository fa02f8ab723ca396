"""Bins of one type, decomposed: a set-covering master, priced with the exact one-container test.

If the boxes get prices such that no container can hold a k-th of their sum, then k containers are
not enough. The master's duals are such prices, once no set that fits is worth that much.
"""

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.shapes import shapes_in
from sleighpack.models.bounds import dff
from sleighpack.models.bounds.kinds import kinds_in
from sleighpack.models.covering import Load, Relaxation
from sleighpack.models.pricing import MOST_BOXES, hunt_sets, new_hunt, new_oracle
from sleighpack.runtime.arrays import Floats
from sleighpack.runtime.budget import Budget

#: The most sets that are added before the prices are worked out again.
_SETS_A_ROUND = 30
#: Steps of the hunt between two looks at the clock.
_WORK_A_CALL = 20_000
#: The dual feasible functions that prune the hunt.
_RESCALINGS = 2


class Master:
    """The problem's rows must be largest first.

    Only the first boxes count, which is a relaxation.
    """

    def __init__(self, problem: Problem, start: Packing | None, budget: Budget) -> None:
        rows = problem.items()[:MOST_BOXES]
        self.rows = rows
        kinds = kinds_in(problem, 0, rows)._replace(quantity=np.ones(len(rows), np.int64))
        kinds = kinds._replace(room=problem.rooms[0])
        volume = (kinds.sizes[:, 0] / kinds.room).prod(axis=1)
        shares = [
            volume,
            *dff.shares(kinds, budget)[:_RESCALINGS],
            *[kinds.weight] * bool(kinds.weight.any()),
        ]
        self.oracle = new_oracle(shapes_in(problem, 0, rows), np.array(shares))
        self.relaxation = Relaxation(len(rows))
        self.loads = list[Load]()
        for box in range(len(rows)):
            self._add([box])
        if start is not None:
            container = start.container[np.argsort(start.box, kind="stable")][: len(rows)]
            for number in np.unique(container):
                self._add(np.flatnonzero(container == number).tolist())

    def _add(self, boxes: list[int]) -> None:
        self.relaxation.add(boxes)
        self.loads.append(Load(tuple(boxes)))

    def _add_sets_worth(self, prices: Floats, target: float, budget: Budget) -> bool:
        """Whether it is proved that there is none."""
        hunt = new_hunt(self.oracle, prices)
        found = np.zeros(_SETS_A_ROUND, np.int64)
        total = 0
        while hunt.depth[0] >= 0 and not total and not budget.spent:
            total = hunt_sets(self.oracle, hunt, target, found, _WORK_A_CALL)
        for bits in found[:total].tolist():
            self._add([box for box in range(len(prices)) if bits >> box & 1])
        return bool(hunt.depth[0] < 0 and not total)

    def rules_out(self, containers: int, budget: Budget) -> bool:
        """Whether it is proved that so many containers are too few."""
        while not budget.spent:
            prices = self.relaxation.prices(budget.left)
            if prices is None or prices.sum() <= containers + 1e-5:
                return False
            prices[prices < 1e-9] = 0
            if self._add_sets_worth(prices, prices.sum() / containers - 1e-9, budget):
                return True
        return False
