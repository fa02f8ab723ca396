"""The beam over blocks (Araya and Riff, 2014).

A state is worth what a greedy finish makes of it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.containers.blocks.building import boxes_of
from sleighpack.heuristics.containers.blocks.catalogue import Style, catalogue_of, stock_of
from sleighpack.heuristics.containers.blocks.moves import (
    BeamStates,
    new_ranking,
    open_node,
    try_children,
)
from sleighpack.heuristics.containers.blocks.state import BLOCK, new_state
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: The most blocks in one container, and the widest beam.
_MOST_PLACED = 200_000
_WIDEST = 2000
#: A kernel call should take no longer than this.
_CALL_SECONDS = 0.05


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

    def __init__(self) -> None:
        self._at_once = 1

    @property
    @abstractmethod
    def worth(self) -> float:
        """That of the best load."""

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
            self._try(moves[part], worth[part], key[part])
            done += len(moves[part])
            self._at_once = int(_CALL_SECONDS * len(moves[part]) / (now() - began + 1e-6)) + 1
        found = zip(worth[:done].tolist(), key.tolist(), moves.tolist(), strict=False)
        return [_Child(value, own, [*path, move]) for value, own, move in found]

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
                children += (own := self._children(path, count, budget))
                narrow |= len(own) == count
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


class Loader(Beam):
    """Loads one type of container, again and again, from whichever boxes are left."""

    def __init__(
        self, problem: Problem, container: int, style: Style, height: int | None = None
    ) -> None:
        super().__init__()
        stock = stock_of(problem, container)
        if height is not None:
            stock.shapes.room[2] = height
        self.problem, self.container, self.shapes = problem, container, stock.shapes
        self.book, self._blocks, self._built = catalogue_of(problem, container, stock, style)
        most = min(problem.count, _MOST_PLACED)
        kinds = len(problem.boxes)
        parent, trial, best = (new_state(self.book, kinds, most) for _ in range(3))
        self._states = BeamStates(
            parent, trial, best, new_ranking(self.book, most), np.zeros(kinds, np.int64)
        )
        self._totals = best.totals[0]

    @property
    def worth(self) -> float:
        return float(self._totals["worth"])

    @property
    def is_complete(self) -> bool:
        return not np.count_nonzero(self._states.best.left)

    @property
    def used(self) -> Ints:
        """How many of each kind the best load holds."""
        return self._states.quantity - self._states.best.left

    @property
    def _most_children(self) -> int:
        return len(self.book.size)

    def _open(self, path: Ints, children: Ints) -> int:
        return open_node(self.book, self._states, path, children)

    def _try(self, children: Ints, worth: Floats, key: Ints) -> None:
        try_children(self.book, self._states, children, worth, key)

    def load(self, quantity: Ints) -> None:
        """Find a load of these boxes greedily."""
        best = self._states.best
        self._states.quantity[:] = best.left[:] = quantity
        best.totals[0] = 0, 0, -1, 0
        self._children([], 1, Budget(math.inf))

    def table(self) -> Ints:
        """The best load, with a row of kind, corner and size for each box."""
        placed = self._states.best.placed[: self._states.best.totals[0]["placed"]]
        tables = [np.zeros((0, 7), np.int64)]
        for row in placed:
            tables += boxes_of(self._blocks, self.shapes, self._built[row[BLOCK]], row[:3])
        return np.concatenate(tables)


def packing_of(problem: Problem, loads: list[tuple[int, Ints]]) -> Packing:
    """From the type and the table of each container."""
    table = np.concatenate([np.zeros((0, 7), np.int64), *(own for _, own in loads)])
    container = np.repeat(np.arange(len(loads)), [len(own) for _, own in loads]).astype(np.int64)
    types = [own_type for own_type, _ in loads]
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:], container, types, problem.scale)
