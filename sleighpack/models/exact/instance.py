"""A problem as the exact models take it: single boxes, single containers, whole numbers."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.core.score import objective
from sleighpack.models.bounds import dff
from sleighpack.models.bounds.cliques import conflicts
from sleighpack.models.bounds.kinds import kinds_in, reachable
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

Triple = tuple[int, int, int]
#: Rescaled volumes become whole numbers of this, rounded down.
CAPACITY = 2**16
_RESCALINGS = 4
_LENGTHS = "lengths, counted in their last decimal place,"


class Limits(NamedTuple):
    name: str
    boxes: int
    #: Pairs of boxes times containers.
    pairs: int
    length: int
    #: Of the objective, and of a sum of weights, in their smallest steps.
    total: int

    def hold(self, what: str, value: int, limit: int) -> None:
        if value > limit:
            raise UnsupportedError(
                f"{self.name} takes {what} up to {limit:,}, and this problem has {value:,}; "
                "use the method auto"
            )


def countable(problem: Problem) -> Ints:
    """How many of each box can matter: a load holds no more than its volume allows."""
    quantity = problem.boxes.quantity
    if problem.goal != "load":
        return quantity
    most = problem.rooms[0].prod(dtype=float) / problem.boxes.sides.prod(axis=1, dtype=float)
    return np.asarray(
        np.minimum(quantity, most + 1e-6).astype(np.int64) * (problem.turns_in(0) > 0)
    )


def hold_size(problem: Problem, limits: Limits) -> None:
    """Refuse at once a problem with too many boxes or too long sides."""
    limits.hold("a number of boxes", int(countable(problem).sum()), limits.boxes)
    rooms = problem.rooms[:, :2] if problem.stacks else problem.rooms
    limits.hold(_LENGTHS, int(max(rooms.max(), problem.boxes.sides.max())), limits.length)


class Instance:
    """With `reduce`, it keeps some optimal packing but not every packing."""

    def __init__(
        self, problem: Problem, limits: Limits, reduce: bool, start: Packing | None
    ) -> None:
        self.problem, self.limits, boxes = problem, limits, problem.boxes
        for rule in problem.rules:
            raise UnsupportedError(
                f"{limits.name} cannot keep the rule {rule}; use the method auto"
            )
        quantity = countable(problem) if reduce else boxes.quantity
        limits.hold("a number of boxes", int(quantity.sum()), limits.boxes)
        order = np.argsort(-boxes.sides.prod(axis=1, dtype=float), kind="stable")
        #: The problem's row of each box: in rank order for sleigh, else largest first.
        self.rows = (
            problem.items() if problem.goal == "sleigh" else np.repeat(order, quantity[order])
        )
        self.count = len(self.rows)
        types = range(len(problem.containers))
        self.kinds = [kinds_in(problem, k, self.rows) for k in types]
        self.kinds = [own._replace(quantity=np.ones(self.count, np.int64)) for own in self.kinds]
        masks = np.bitwise_or.reduce([problem.turns_in(k)[self.rows] for k in types])
        self.turns = [
            orientations(boxes.sides[r], m or 1) for r, m in zip(self.rows, masks, strict=True)
        ]
        self.ceiling = objective(problem, start) if start is not None and reduce else None
        #: The type of each container that may be used.
        self.slots = self._slots() if problem.goal == "bins" else [0]
        limits.hold(
            "pairs of boxes times containers",
            math.comb(self.count, 2) * len(self.slots),
            limits.pairs,
        )
        self.rooms: list[list[int]] = problem.rooms.tolist()
        if problem.stacks:
            self.rooms[0][2] = self._highest(reduce)
        self.extent = [max(sides) for sides in zip(*self.rooms, strict=True)]
        longest = max([*self.extent, *(max(turns[0]) for turns in self.turns)])
        limits.hold(_LENGTHS, longest, limits.length)
        self.conflict = np.all([conflicts(own) for own in self.kinds], axis=0)
        self._whole_numbers()

    def _slots(self) -> list[int]:
        slots = []
        for k, container in enumerate(self.problem.containers):
            most = min(container.count or self.count, int(self.kinds[k].fits.sum()))
            if self.ceiling is not None and container.cost:
                # Only a packing that costs less than the ceiling is sought.
                most = min(most, math.ceil(self.ceiling / exact(container.cost)) - 1)
            slots += [k] * most
        return slots or [0]

    def _highest(self, reduce: bool) -> int:
        """One column of all boxes is in order, so no optimum is higher."""
        column = sum((min if reduce else max)(turn[2] for turn in own) for own in self.turns)
        if self.ceiling is None:
            return column
        return int(self.ceiling * self.problem.scale / (2 if self.problem.goal == "sleigh" else 1))

    def _whole_numbers(self) -> None:
        """`gains` are by box for load and by type of container for bins, in steps of `unit`."""
        problem, amounts = self.problem, []
        if problem.goal == "load":
            one = (np.arange(len(problem.boxes)) == row for row in self.rows)
            amounts = [problem.worth_of(counts.astype(np.int64)) for counts in one]
        elif problem.goal == "bins":
            amounts = [exact(container.cost) for container in problem.containers]
        self.unit = Fraction(1, problem.scale) if problem.stacks else common_unit(amounts)
        self.gains = [int(amount / self.unit) for amount in amounts]
        total = problem.scale * self.count**2 if problem.goal == "sleigh" else sum(self.gains)
        self.limits.hold("an objective, counted in its smallest steps,", total, self.limits.total)
        weights = [exact(weight) for weight in problem.boxes.weight[self.rows]]
        step = common_unit(weights)
        heaviest = sum(weights)
        self.weights = [int(weight / step) for weight in weights]
        #: None where all the boxes together are light enough.
        self.max_weights = [
            int(exact(c.max_weight) / step) if c.max_weight < heaviest else None
            for c in problem.containers
        ]
        if any(limit is not None for limit in self.max_weights):
            self.limits.hold(
                "weights, counted in their smallest steps,", sum(self.weights), self.limits.total
            )

    def twins(self) -> list[tuple[int, int]]:
        """Each box with the last earlier one that it can change places with."""
        last: dict[object, int] = {}
        pairs = []
        for i, turns in enumerate(self.turns):
            gain = self.gains[i] if self.problem.goal == "load" else 0
            key = (
                self.rows[i]
                if self.problem.goal == "sleigh"
                else (frozenset(turns), self.weights[i], gain)
            )
            pairs += [(last[key], i)] if key in last else []
            last[key] = i
        return pairs

    def shares(self, container: int) -> list[list[int]]:
        """Rescaled volumes by box; within a container each row sums to CAPACITY at most."""
        if not self.count:
            return []
        kinds = self.kinds[container]._replace(room=np.array(self.rooms[container]))
        rows = [
            *dff.shares(kinds, Budget(np.inf))[:_RESCALINGS],
            (kinds.sizes[:, 0] / kinds.room).prod(axis=1),
        ]
        return [
            np.floor(row.clip(max=1) * CAPACITY * (1 - 1e-12) + 1e-9).astype(int).tolist()
            for row in rows
        ]

    def sums_without(self, box: int, axis: int) -> int | None:
        """The coordinates at which a box can stand when all are pushed towards the origin."""
        others = [[t[axis] for t in (own * 6)[:6]] for i, own in enumerate(self.turns) if i != box]
        limit = max(self.extent[axis] - min(turn[axis] for turn in self.turns[box]), 0)
        return reachable(
            np.array(others, np.int64).reshape(-1, 6), np.ones(len(others), np.int64), limit
        )

    def enlarge(self) -> None:
        """A box that shares an axis with no other is given all of it: no room is lost."""
        for axis in range(2 if self.problem.stacks else 3):
            shortest = [min(turn[axis] for turn in own) for own in self.turns]
            for i, own in enumerate(self.turns):
                side = self.extent[axis]
                beside = min((s for j, s in enumerate(shortest) if j != i), default=side)
                self.turns[i] = [
                    t
                    if t[axis] + beside <= side or t[axis] > side
                    else (*t[:axis], side, *t[axis + 1 :])  # type: ignore[misc]
                    for t in own
                ]
