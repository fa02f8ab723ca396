"""The beam over blocks (Araya and Riff, 2014).

A state is worth what a greedy finish makes of it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.catalogue import ANY_NUMBER, Catalogue
from sleighpack.runtime.arrays import Floats, Ints, volumes_of
from sleighpack.runtime.budget import UNLIMITED, Budget
from sleighpack.runtime.clock import meter, now, spend

#: The most blocks in one container, and the widest beam.
MOST_PLACED = 200_000
_WIDEST = 2000
#: A kernel call should take no longer than this.
_CALL_SECONDS = 0.05
#: With more kinds than this, or room for more boxes, one greedy load may take long. It is then
#: halted when the time is up.
_MANY_KINDS, MANY_HELD = 200, 5000
#: On a meter, placing a block takes as long again for each so many blocks that are in.
_SLOWING = 12


class _Child(NamedTuple):
    worth: float
    #: Equal for children whose greedy finishes hold the same boxes.
    key: int
    path: list[int]


def _distinct(children: list[_Child]) -> list[_Child]:
    firsts: dict[int, _Child] = {}
    for child in children:
        firsts.setdefault(child.key, child)
    return list(firsts.values())


class Beam(ABC):
    """The search over paths of moves. A subclass has the kernels, and keeps the best load."""

    #: On a meter: the seconds to place a block.
    _A_BLOCK = 4e-7

    def __init__(self, problem: Problem, catalogue: Catalogue) -> None:
        self.problem, self.catalogue = problem, catalogue
        self._volume, self._merit = volumes_of(problem.boxes.sides), catalogue.merit.copy()
        #: How many children one call of the kernel finishes.
        self._at_once = 1
        self._prices: Floats | None = None
        self._priorities = np.ones(len(problem.boxes))

    def _summed(self, by_kind: Floats) -> Floats:
        return np.asarray((by_kind[self.catalogue.kinds] * self.catalogue.counts).sum(axis=1))

    @cached_property
    def _block_volume(self) -> Floats:
        return self._summed(self._volume)

    def _reprice(self, prices: Floats, priorities: Floats) -> None:
        """Give each block the price of its boxes, and raise its merit by their priorities."""
        catalogue = self.catalogue
        if self._prices is None or not np.array_equal(prices, self._prices):
            catalogue.worth[:], self._prices = self._summed(prices), prices.copy()
        if not np.array_equal(priorities, self._priorities):
            mean = self._summed(priorities * self._volume) / self._block_volume
            catalogue.merit[:], self._priorities = self._merit * mean, priorities.copy()
            catalogue.ceiling[:] = np.maximum.accumulate(catalogue.merit[::-1])[::-1]

    @property
    @abstractmethod
    def _placed(self) -> int:
        """The number of blocks in the last greedy load."""

    def _count_work(self, loads: int) -> None:
        blocks = self._placed + 1
        spend(
            loads
            * blocks
            * self._A_BLOCK
            * (1 + blocks / _SLOWING + len(self.catalogue.size) / 3000)
        )

    @cached_property
    def _may_take_long(self) -> bool:
        problem = self.problem
        share = min(self.catalogue.room.prod(dtype=float) / (problem.volume or 1), 1)
        return len(problem.boxes) > _MANY_KINDS or share * problem.count > MANY_HELD

    def _halting(self, budget: Budget) -> AbstractContextManager[None]:
        most_blocks = self.catalogue.most_blocks
        most_blocks[0] = ANY_NUMBER
        if budget is UNLIMITED or not self._may_take_long:
            return nullcontext()
        if meter():
            most_blocks[0] = min(math.sqrt(_SLOWING * budget.left / self._A_BLOCK) + 1, ANY_NUMBER)
        return budget.calling_when_spent(lambda: most_blocks.fill(0))

    @property
    @abstractmethod
    def worth(self) -> float:
        """The worth of the best load."""

    @property
    @abstractmethod
    def is_complete(self) -> bool:
        """Whether the best load holds all that was offered."""

    @property
    @abstractmethod
    def _most_children(self) -> int: ...

    @abstractmethod
    def _open(self, path: Ints, children: Ints) -> int: ...

    @abstractmethod
    def _try(self, children: Ints, worth: Floats, key: Ints) -> None: ...

    def _children(self, path: list[int], count: int, budget: Budget) -> list[_Child]:
        moves = np.empty(max(min(count, self._most_children), 1), np.int64)
        moves = moves[: self._open(np.array(path, np.int64), moves)]
        worth = np.empty(len(moves))
        key = np.empty(len(moves), np.int64)
        done = 0
        while done < len(moves) and not (done and budget.spent):
            part = slice(done, done + self._at_once)
            began = now()
            with self._halting(budget):
                self._try(moves[part], worth[part], key[part])
            self._count_work(len(moves[part]))
            done += len(moves[part])
            self._at_once = int(_CALL_SECONDS * len(moves[part]) / (now() - began + 1e-6)) + 1
        found = zip(worth[:done].tolist(), key.tolist(), moves.tolist(), strict=False)
        return [_Child(value, boxes, [*path, move]) for value, boxes, move in found]

    def beam(self, width: int, budget: Budget, enough: float = math.inf) -> bool:
        """Improve the load with one beam. Returns whether a wider one would see more."""
        paths: list[list[int]] = [[]]
        narrow = False
        while paths:
            count = max(width * width // len(paths), 1)
            children = []
            for path in paths:
                if budget.spent or self.worth >= enough or self.is_complete:
                    return False
                children += (found := self._children(path, count, budget))
                narrow |= len(found) == count
            children.sort(key=lambda child: -child.worth)
            narrow |= len(children) > width
            if len(children) > width:
                children = _distinct(children)
            paths = [child.path for child in children[:width]]
        return narrow

    def widen(
        self,
        budget: Budget,
        enough: float = math.inf,
        on_better: Callable[[], object] = lambda: None,
    ) -> None:
        """Improve the load with ever wider beams, until one is worth `enough`."""
        width, going_on = 2, True
        while going_on and width <= _WIDEST:
            began, before = now(), self.worth
            going_on = self.beam(width, budget, enough)
            # Time grows with the square of the width. One last beam takes nearly all that is left.
            affordable = width * math.sqrt(0.9 * budget.left / (now() - began + 1e-6))
            width = 2 * width if affordable > 6 * width else max(int(affordable), 2)
            if self.worth > before:
                on_better()
