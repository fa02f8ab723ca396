"""The beam over blocks (Araya and Riff, 2014).

A state is worth what a greedy finish makes of it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.building import boxes_of
from sleighpack.heuristics.loaders.blocks.catalogue import (
    Catalogue,
    Style,
    catalogue_of,
    stock_of,
)
from sleighpack.heuristics.loaders.blocks.moves import (
    BeamStates,
    new_ranking,
    open_node,
    try_children,
)
from sleighpack.heuristics.loaders.blocks.state import BLOCK, new_state
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now, spend

#: The most blocks in one container, and the widest beam.
_MOST_PLACED = 200_000
_WIDEST = 2000
#: A kernel call should take no longer than this.
_CALL_SECONDS = 0.05
#: With more kinds than this, or room for more boxes, one greedy load may take long. It is then
#: halted when the time is up.
_MANY_KINDS, MANY_HELD = 200, 5000
UNLIMITED = Budget(math.inf)


class Load(NamedTuple):
    """One container's boxes, other than fixed ones, as rows of kind, corner and size."""

    container_type: int
    table: Ints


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

    book: Catalogue
    problem: Problem
    #: On a meter: the seconds to place a block.
    _A_BLOCK = 4e-7

    def __init__(self) -> None:
        self._at_once = 1

    @property
    def look(self) -> float:
        """The worth of the best load, or what one that is not yet valid promises."""
        return self.worth

    @property
    @abstractmethod
    def _placed(self) -> int:
        """The number of blocks in the last greedy load."""

    @abstractmethod
    def table(self) -> Ints:
        """List the best load as rows of kind, corner and size."""

    def _count_work(self, loads: int) -> None:
        blocks = self._placed + 1
        spend(loads * blocks * self._A_BLOCK * (1 + blocks / 12 + len(self.book.size) / 3000))

    @cached_property
    def _may_take_long(self) -> bool:
        problem = self.problem
        share = min(self.book.room.prod(dtype=float) / (problem.volume or 1), 1)
        return len(problem.boxes) > _MANY_KINDS or share * problem.count > MANY_HELD

    def _halting(self, budget: Budget) -> AbstractContextManager[None]:
        self.book.halt[0] = 0
        if budget is UNLIMITED or not self._may_take_long:
            return nullcontext()
        return budget.calling_when_spent(lambda: self.book.halt.fill(1))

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

    @property
    def _placed(self) -> int:
        return int(self._states.trial.totals[0]["placed"])

    def _open(self, path: Ints, children: Ints) -> int:
        return open_node(self.book, self._states, path, children)

    def _try(self, children: Ints, worth: Floats, key: Ints) -> None:
        try_children(self.book, self._states, children, worth, key)

    def load(self, quantity: Ints, budget: Budget = UNLIMITED) -> None:
        """Find a load of these boxes greedily."""
        best = self._states.best
        self._states.quantity[:] = best.left[:] = quantity
        best.totals[0] = 0, 0, -1, 0
        self._children([], 1, budget)

    def table(self) -> Ints:
        placed = self._states.best.placed[: self._states.best.totals[0]["placed"]]
        tables = [np.zeros((0, 7), np.int64)]
        for row in placed:
            tables += boxes_of(self._blocks, self.shapes, self._built[row[BLOCK]], row[:3])
        return np.concatenate(tables)


def loads_of(packing: Packing) -> list[Load]:
    """Split a packing into its containers."""
    order, types = np.argsort(packing.container, kind="stable"), packing.container_type.tolist()
    table = np.column_stack([packing.box, packing.corner, packing.size])[order]
    cuts = np.searchsorted(packing.container[order], np.arange(1, len(types)))
    return list(map(Load, types, np.split(table, cuts)))


def packing_of(problem: Problem, loads: Sequence[tuple[int, Ints]]) -> Packing:
    """Join the loads of containers into a packing."""
    table = np.concatenate([np.zeros((0, 7), np.int64), *(own for _, own in loads)])
    container = np.repeat(np.arange(len(loads)), [len(own) for _, own in loads]).astype(np.int64)
    types = [own_type for own_type, _ in loads]
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:], container, types, problem.scale)
