"""The beam over blocks (Araya and Riff, 2014).

A state is worth what a greedy finish makes of it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.catalogue import ANY_NUMBER, Catalogue
from sleighpack.heuristics.loaders.memo import FINISH, new_memo
from sleighpack.runtime.arrays import Floats, Ints, volumes_of
from sleighpack.runtime.budget import UNLIMITED, Budget
from sleighpack.runtime.clock import meter, now, spend

#: The most blocks in one container, and the widest beam.
MOST_PLACED = 200_000
_WIDEST = 2000
#: A beam tries width² children at each level. A wide one does better if they are spread over more
#: states than its width: so many times more, as a power of half the width.
_SPREAD = 0.3
#: A kernel call should take no longer than this.
_CALL_SECONDS = 0.05
#: With more kinds than this, or room for more boxes, one greedy load may take long. It is then
#: halted when the time is up.
_MANY_KINDS, MANY_HELD = 200, 5000
#: On a meter, placing a block takes as long again for each so many blocks that are in.
_SLOWING = 12


def _survivors(finishes: np.ndarray, most: int) -> Ints:
    """The places of the best. If there are too many, one stands for all that end alike."""
    order = np.argsort(-finishes["worth"], kind="stable")
    if len(order) > most:
        order = order[np.sort(np.unique(finishes["boxes"][order], return_index=True)[1])]
    return order[:most]


class Beam(ABC):
    """The search over paths of moves. A subclass has the kernels, and keeps the best load."""

    #: On a meter: the seconds to place a block.
    _A_BLOCK = 4e-7

    def __init__(self, problem: Problem, catalogue: Catalogue) -> None:
        self.problem, self.catalogue = problem, catalogue
        self._volume, self._merit = volumes_of(problem.boxes.sides), catalogue.merit.copy()
        self._memo = new_memo(min(problem.count, MOST_PLACED))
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
            catalogue.merit[:] = self._merit + np.log(mean + 1e-300)
            self._priorities = priorities.copy()
            catalogue.ceiling[:] = np.maximum.accumulate(catalogue.merit[::-1])[::-1]

    def _count_work(self, loads: int) -> None:
        blocks = int(self._memo.counts[0]["blocks"]) + 1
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
    def _explore(self, path: Ints, moves: Ints, finishes: np.ndarray, first: int, stop: int) -> int:
        """Finish a node greedily after each of its moves from `first` to `stop`.

        With `first` at 0, the node is reached by its path, and its best moves are listed. Returns
        how many moves it has.
        """

    def _try_children(self, path: Ints, moves: Ints, finishes: np.ndarray, budget: Budget) -> int:
        """Fill in a node's moves and their finishes, in short calls. Returns their number."""
        done, found = 0, len(moves)
        while done < found and not (done and budget.spent):
            began, stop = now(), done + self._at_once
            with self._halting(budget):
                found = self._explore(path, moves[:found], finishes, done, stop)
            tried = min(stop, found) - done
            if meter():
                self._count_work(tried)
            self._at_once = int(_CALL_SECONDS * tried / (now() - began + 1e-6)) + 1
            done += tried
        return done

    def _load_greedily(self, budget: Budget) -> None:
        self._memo.forget()
        path, moves = np.zeros(0, np.int64), np.zeros(1, np.int64)
        self._try_children(path, moves, np.zeros(1, FINISH), budget)

    def beam(self, width: int, budget: Budget, enough: float = math.inf) -> bool:
        """Improve the load with one beam. Returns whether a wider one would see more."""
        paths, is_narrow = np.zeros((1, 0), np.int64), False
        most_states = max(int(width * (width / 2) ** _SPREAD), width)
        while len(paths):
            count = max(min(width * width // len(paths), self._most_children), 1)
            moves = np.zeros((len(paths), count), np.int64)
            finishes, found = np.zeros(moves.shape, FINISH), np.zeros(len(paths), np.int64)
            for k, path in enumerate(paths):
                if budget.spent or self.worth >= enough or self.is_complete:
                    return False
                found[k] = self._try_children(path, moves[k], finishes[k], budget)
            is_child = np.arange(count) < found[:, None]
            is_narrow |= found.max() == count or found.sum() > most_states
            kept = _survivors(finishes[is_child], most_states)
            paths = np.column_stack([paths[is_child.nonzero()[0][kept]], moves[is_child][kept]])
        return bool(is_narrow)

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
