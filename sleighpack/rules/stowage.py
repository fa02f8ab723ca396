"""A packing together with its obstacles, as the rules see it."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from sleighpack.core import geometry
from sleighpack.core.fixed import OBSTACLE
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.score import used_containers
from sleighpack.runtime.arrays import Bools, Floats, Ints

T = TypeVar("T")


def goods_rows(problem: Problem) -> Ints:
    """The row of `problem.goods` for each fixed thing."""
    box = problem.fixed.box if problem.fixed else np.zeros(0, np.int64)
    return np.where(box == OBSTACLE, len(problem.boxes) + np.cumsum(box == OBSTACLE) - 1, box)


def fixed_rows(problem: Problem, packing: Packing) -> Ints:
    """The row of a packing that stands for each fixed box, or -1 if it lacks one."""
    fixed = problem.fixed
    if fixed is None:
        return np.zeros(0, np.int64)
    have, want = (
        np.column_stack([placed.box, placed.container, placed.corner, placed.size]).tolist()
        for placed in (packing, fixed)
    )
    row_of = {tuple(row): k for k, row in enumerate(have)}
    return np.array([row_of.get(tuple(row), -1) for row in want if row[0] != OBSTACLE], np.int64)


class Stowage:
    """The packing's rows come first. `box` is a row of `problem.goods`."""

    def __init__(self, problem: Problem, packing: Packing) -> None:
        self.problem, self.packing = problem, packing
        self.box, self.container = packing.box, packing.container
        self.corner, self.size = packing.corner, packing.size
        self._known: dict[object, object] = {}
        #: The rows of the packing that were named since the last fault.
        self.named: list[int] = []
        #: The container that was named last, by itself or by one of its boxes.
        self.named_container: int | None = None
        if (fixed := problem.fixed) is not None:
            found = [
                (row, number)
                for number in used_containers(problem, packing).tolist()
                for row in fixed.inside(number, packing.container_type[number]).tolist()
                if fixed.box[row] == OBSTACLE
            ]
            rows, numbers = np.array(found, np.int64).reshape(-1, 2).T
            self.box = np.concatenate([self.box, goods_rows(problem)[rows]])
            self.container = np.concatenate([self.container, numbers])
            self.corner = np.concatenate([self.corner, fixed.corner[rows]])
            self.size = np.concatenate([self.size, fixed.size[rows]])

    @cached_property
    def anchored(self) -> Bools:
        """What is fixed needs no support, and two fixed things break no rule with each other."""
        anchored = np.arange(len(self.box)) >= len(self.packing)
        if self.problem.fixed:
            rows = fixed_rows(self.problem, self.packing)
            anchored[rows[rows >= 0]] = True
        return anchored

    @cached_property
    def contacts(self) -> tuple[Ints, Ints, Ints]:
        """The lower row, upper row and area of each contact, by the height of the contact."""
        return geometry.contacts(self.corner, self.size, self.container, self.problem.gap)

    @cached_property
    def on_the_floor(self) -> Floats:
        """What each base shares with the floor or the deck, as x0, y0, x1 and y1; else all 0."""
        low, high, problem = self.corner[:, :2], (self.corner + self.size)[:, :2], self.problem
        if (problem.insets < 0).any():
            types = self.packing.container_type[self.container]
            over = (-problem.insets).clip(0)[types, None]
            low, high = np.maximum(low, over), np.minimum(high, problem.rooms[types, :2] - over)
        touches = (self.corner[:, 2] <= problem.gap) & (low < high).all(axis=1)
        return np.asarray(np.hstack([low, high]) * touches[:, None], float)

    @cached_property
    def resting(self) -> Ints:
        """The area of each base that rests on others."""
        _, upper, area = self.contacts
        resting = np.zeros(len(self.box), np.int64)
        np.add.at(resting, upper, area)
        return resting

    @cached_property
    def support(self) -> np.ndarray:
        """The share of each base that rests; 1 for what is fixed."""
        base, is_low = self.size[:, 0] * self.size[:, 1], self.corner[:, 2] <= self.problem.gap
        area = base
        if (self.problem.insets < 0).any():
            area = (self.on_the_floor[:, 2:] - self.on_the_floor[:, :2]).prod(axis=1)
        return np.where(
            self.anchored, 1.0, np.minimum(np.where(is_low, area, self.resting) / base, 1)
        )

    @cached_property
    def members(self) -> list[Ints]:
        """The rows in each container."""
        order = np.argsort(self.container, kind="stable")
        if (count := len(self.packing.container_type)) == 1:
            return [order]
        return np.split(order, np.searchsorted(self.container[order], np.arange(1, count)))[:count]

    def worked_out(self, work: Callable[["Stowage"], T]) -> T:
        """Call a function of this stowage once, and keep its result."""
        if work not in self._known:
            self._known[work] = work(self)
        return cast(T, self._known[work])

    def masses(self, rows: Ints) -> Floats:
        """The weights of one load's rows; if it has none, their volumes."""
        weights = self.problem.goods.weight[self.box[rows]]
        return weights if weights.any() else np.asarray(self.size[rows].prod(axis=1, dtype=float))

    def name(self, row: int | np.integer) -> str:
        """A box's name for a fault. Its row is noted, so that the fault can point to it."""
        if row < len(self.packing):
            self.named.append(int(row))
        self.named_container = int(self.container[row])
        noun = "box " if row < len(self.packing) else ""
        return f"{noun}{self.problem.goods.ids[self.box[row]]}"

    def container_name(self, number: int | np.integer) -> str:
        """A container's number and name, for a fault."""
        self.named_container = int(number)
        name = self.problem.containers[self.packing.container_type[number]].name
        return f"container {number + 1}" + (f" ({name})" if name else "")
