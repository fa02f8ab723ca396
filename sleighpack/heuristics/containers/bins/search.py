"""Lower the cost of a packing: choose cheaper containers, then let the exchange fill them."""

from collections.abc import Callable

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.shapes import shapes_in
from sleighpack.core.weights import for_search
from sleighpack.heuristics.containers.bins.ruin_recreate import (
    Assignment,
    SingleBoxes,
    Tuning,
    exchange,
    new_refill,
)
from sleighpack.rules.catalogue import needs_full_support
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now
from sleighpack.runtime.randomness import new_rng

_CALL_SECONDS = 0.02
#: How many cheaper choices of containers are drawn, of which the roomiest is tried.
_CHOICES = 12
#: A choice adds at most this many containers.
_MOST_ADDED = 20


class RuinAndRecreate:
    """Boxes are numbered in the order of their rows. Packings that come in must be complete."""

    def __init__(self, problem: Problem, seed: int) -> None:
        boxes = problem.boxes
        self.problem = problem
        self.tuning = Tuning()
        self.rows = rows = problem.items()
        self.volumes = problem.rooms.prod(axis=1, dtype=float)
        self.costs = np.array([container.cost for container in problem.containers], float)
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

    def _cheaper(self, best: Packing) -> tuple[Ints, Ints] | None:
        """The containers to keep, and the types to add, for less than the best costs."""
        types, random = best.container_type, self.random
        fill = np.bincount(best.container, best.size.prod(axis=1, dtype=float), len(types))
        emptiest = np.argsort(fill * random.uniform(1, 1.2, len(fill)))
        choices = []
        if len(self.costs) == 1:
            return (emptiest[1:], types[:0]) if len(types) > 1 and self.costs[0] else None
        for _ in range(_CHOICES):
            order = emptiest if random.random() < 0.5 else random.permutation(len(types))
            gone, kept = np.split(order, [random.integers(1, 4)])
            money = self.costs[types[gone]].sum() * (1 - 1e-12)
            added = list[int]()
            spare = self.counts - np.bincount(types[kept], minlength=len(self.costs))
            while len(added) < _MOST_ADDED:
                affordable = np.flatnonzero((self.costs < money) & (spare > 0))
                if not len(affordable):
                    break
                added.append(k := random.choice(affordable))
                money, spare[k] = money - self.costs[k], spare[k] - 1
            room = self.volumes[types[kept]].sum() + self.volumes[added].sum()
            if money > 0 and room >= self.problem.volume:
                choices.append((room * random.uniform(1, 1.1), kept, np.array(added, np.int64)))
        return max(choices, key=lambda choice: choice[0])[1:] if choices else None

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
        rounds += len(self.rows)
        exchange(self.singles, assigned, self.work, self.tuning, rounds, self.rng)
        return self._packing(assigned)

    def below(self, best: Packing | None) -> Assignment | None:
        """A start that costs less than `best`; without one, all the containers that there are."""
        if best is None:
            types = np.repeat(np.arange(len(self.costs)), np.minimum(self.counts, len(self.rows)))
            return self._empty(types)
        if (choice := self._cheaper(best)) is None:
            return None
        (kept, added) = choice
        number = np.full(len(best.container_type), -1)
        number[kept] = np.arange(len(kept))
        order = np.argsort(best.box, kind="stable")
        types = np.concatenate([best.container_type[kept], added])
        return self._assignment(
            number[best.container[order]], np.hstack([best.corner, best.size])[order], types
        )

    def fill(
        self, assigned: Assignment, budget: Budget, going_on: Callable[[], bool]
    ) -> Packing | None:
        """Work until all boxes have a place. `going_on` is asked now and then."""
        while assigned.pooled[0] and not budget.spent and going_on():
            began = now()
            exchange(self.singles, assigned, self.work, self.tuning, self.rounds, self.rng)
            if assigned.pooled[0]:  # A call that ended early says nothing about the pace.
                self.rounds = int(self.rounds * min(_CALL_SECONDS / (now() - began + 1e-6), 2)) + 1
        return self._packing(assigned)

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
