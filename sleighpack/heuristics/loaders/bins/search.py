"""Lower the cost of a packing: choose cheaper containers, and fill them by ruin and recreate."""

import math

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_search
from sleighpack.heuristics.loaders.bins.ruin_recreate import (
    Assignment,
    SingleBoxes,
    Tuning,
    exchange,
    new_refill,
)
from sleighpack.heuristics.loaders.shapes import shapes_in
from sleighpack.heuristics.search.selection import draw_cheaper_fleet
from sleighpack.rules.catalogue import needs_full_support
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now, spend
from sleighpack.runtime.randomness import new_rng

_CALL_SECONDS = 0.02
#: With several types, a choice of containers is given up after these seconds, and then ever more.
_PATIENCE = 0.02
#: On a meter: the seconds of a round, for each box.
_A_ROUND = 6e-7


class RuinAndRecreate:
    """Boxes are numbered in the order of their rows. Packings that come in must be complete."""

    def __init__(self, problem: Problem, seed: int) -> None:
        boxes = problem.boxes
        self.problem = problem
        self.tuning = Tuning()
        self.rows = rows = problem.items()
        self.volumes = problem.rooms.prod(axis=1, dtype=float)
        self.counts = np.minimum(problem.available, len(rows)).astype(np.int64)
        self.singles = SingleBoxes(
            shapes_in(problem, None, rows),
            boxes.sides[rows].prod(axis=1, dtype=float) / self.volumes.max(),
            boxes.weight[rows],
            boxes.stackable[rows],
            problem.rooms,
            for_search(np.array([container.max_weight for container in problem.containers], float)),
            needs_full_support(problem),
        )
        self.work = new_refill(len(rows))
        self.rng = new_rng(seed)
        self.random = np.random.default_rng(seed)
        self.price = self.singles.share.copy()
        self.rounds = 1
        #: The packing to beat, and the assignment to cheaper containers that is being worked on.
        self._start: Packing | None = None
        self._assigned: Assignment | None = None

    def _work_on(self, assigned: Assignment, rounds: int) -> None:
        exchange(self.singles, assigned, self.work, self.tuning, rounds, self.rng)
        spend(_A_ROUND * rounds * len(self.rows))

    def _assignment(self, container: Ints, spot: Ints, types: Ints) -> Assignment:
        first = np.full(len(types), -1)
        following = np.full(len(container), -1)
        pool = np.zeros_like(container)
        order = np.argsort(container, kind="stable")
        pooled, inside = np.split(order, [np.count_nonzero(container < 0)])
        following[inside[1:]] = np.where(np.diff(container[inside]) == 0, inside[:-1], -1)
        first[container[inside]], pool[: len(pooled)] = inside, pooled
        return Assignment(
            types, first, following, container, spot, self.price, pool, np.array([len(pooled)])
        )

    def _empty(self, types: Ints) -> Assignment:
        count = len(self.rows)
        return self._assignment(np.full(count, -1), np.zeros((count, 6), np.int64), types)

    def fill_these(self, types: tuple[int, ...], rounds: int) -> Packing | None:
        """All boxes in containers of these types, if so many rounds find a way."""
        assigned = self._empty(np.array(types, np.int64))
        self.price[:] = self.singles.share
        self._work_on(assigned, rounds + len(self.rows))
        return self._packing(assigned)

    def completed(self, part: Packing, containers: int, budget: Budget) -> Packing | None:
        """Add the boxes that a packing lacks, in so many of the first type. Surplus copies go."""
        container, spot = np.full(len(self.rows), -1), np.zeros((len(self.rows), 6), np.int64)
        for row in np.unique(part.box).tolist():
            singles, placed = np.flatnonzero(self.rows == row), np.flatnonzero(part.box == row)
            singles, placed = singles[: len(placed)], placed[: len(singles)]
            container[singles] = part.container[placed]
            spot[singles] = np.hstack([part.corner[placed], part.size[placed]])
        return self.fill(self._assignment(container, spot, np.zeros(containers, np.int64)), budget)

    def below(self, best: Packing | None) -> Assignment | None:
        """A start that costs less than `best`; without one, all the containers that there are."""
        if best is None:
            return self._empty(np.repeat(np.arange(len(self.counts)), self.counts))
        if (fleet := draw_cheaper_fleet(self.problem, best, self.random)) is None:
            return None
        kept, added = np.array(fleet.kept, np.int64), np.array(fleet.added, np.int64)
        number = np.full(len(best.container_type), -1)
        number[kept] = np.arange(len(kept))
        order = np.argsort(best.box, kind="stable")
        types = np.concatenate([best.container_type[kept], added])
        return self._assignment(
            number[best.container[order]], np.hstack([best.corner, best.size])[order], types
        )

    def fill(self, assigned: Assignment, budget: Budget) -> Packing | None:
        """Work until all boxes have a place."""
        while assigned.pooled[0] and not budget.spent:
            began = now()
            self._work_on(assigned, self.rounds)
            if assigned.pooled[0]:  # A call that ended early says nothing about the pace.
                self.rounds = int(self.rounds * min(_CALL_SECONDS / (now() - began + 1e-6), 2)) + 1
        return self._packing(assigned)

    def improve(self, run: Run) -> None:
        """Beat the best packing of all workers again and again. A later call goes on from here."""
        several, patience = len(self.counts) > 1, _PATIENCE
        while not run.budget.spent:
            if self._assigned is None or run.best() is not self._start or several:
                self._start = run.best()
                self._assigned = self.below(self._start)
            if self._assigned is not None:
                patient = run.budget.within(patience if several else math.inf)
                run.offer(
                    self.fill(self._assigned, patient.until(lambda: run.best() is not self._start))
                )
                patience *= 1.2
            elif not several:
                return

    def _packing(self, assigned: Assignment) -> Packing | None:
        if assigned.pooled[0]:
            return None
        used, container = np.unique(assigned.container, return_inverse=True)
        spot = assigned.spot.copy()
        return Packing(
            self.rows,
            spot[:, :3],
            spot[:, 3:],
            container,
            assigned.container_type[used],
            self.problem.scale,
        )
