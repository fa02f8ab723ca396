"""A problem as the exact models take it: single boxes, single containers, whole numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sleighpack.core.boxes import traits
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.fixed import EVERY, OBSTACLE
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.reductions import Reduction
from sleighpack.expressions import clauses
from sleighpack.models.bounds import dff
from sleighpack.models.bounds.cliques import conflicts
from sleighpack.models.bounds.kinds import Kinds, kinds_in, reachable
from sleighpack.rules import ranking
from sleighpack.rules.catalogue import allowed, most_lift, only
from sleighpack.rules.clearance import gaps_of
from sleighpack.rules.stowage import goods_rows
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.budget import Budget

Triple = tuple[int, int, int]
#: Rescaled volumes become whole numbers of this, rounded down.
CAPACITY = 2**16
_RESCALINGS = 4
#: The high ceiling of an open side is at least this many times the low one.
_HEADROOM = 8
_LENGTHS = "lengths, counted in their last decimal place,"


class Limits(NamedTuple):
    """The largest instance that a library takes."""

    name: str
    boxes: int
    #: Pairs of boxes times containers.
    pairs: int
    length: int
    #: Of the objective, and of a product, in their smallest steps.
    total: int
    #: How far an open side reaches at least, where constraints may still be added.
    headroom: int
    #: Of the volume of a carton.
    volume: int

    def hold(self, what: str, value: int, limit: int) -> None:
        """Raise if a value is past its limit."""
        if value > limit:
            raise UnsupportedError(
                f"{self.name} takes {what} up to {limit:,}, and this problem has {value:,}; "
                "use the method auto"
            )


@dataclass
class Item:
    """One box or obstacle. With a `corner`, it stays there."""

    #: Its row of `problem.goods`, and its number among the single boxes (-1 for an obstacle).
    row: int
    single: int
    turns: list[Triple]
    #: The containers of the model that it may be in.
    slots: list[int]
    corner: Triple | None = None
    optional: bool = False
    anchored: bool = False
    #: For a box that stays in a container outside the model, that container's number.
    outside: int | None = None


def triple(numbers: Ints) -> Triple:
    """Three numbers of an array, as a tuple."""
    x, y, z = numbers.tolist()
    return x, y, z


def countable(problem: Problem) -> Ints:
    """How many of each box can matter: a load holds no more than its volume allows."""
    quantity = problem.boxes.quantity
    if not problem.goal.maximises or Reduction.DROP not in allowed(problem):
        return quantity
    volumes, most = problem.boxes.sides.prod(axis=1, dtype=float), np.zeros(len(quantity))
    for k, count in enumerate(problem.available):
        each = np.floor(problem.rooms[k].prod(dtype=float) / volumes + 1e-6)
        most += count * each * (problem.turns_in(k) > 0)
    return np.asarray(np.minimum(quantity, most).astype(np.int64))


def hold_size(problem: Problem, limits: Limits) -> None:
    """Refuse at once a problem with too many boxes or too long sides."""
    limits.hold("a number of boxes", int(countable(problem).sum()), limits.boxes)
    closed = [axis for axis in range(3) if axis not in problem.goal.open_axes]
    longest = max(problem.rooms[:, closed].max(initial=0), problem.boxes.sides.max(initial=0))
    limits.hold(_LENGTHS, int(longest), limits.length)


class Instance:
    """The containers of a model are its slots. Subclasses choose them, and the items."""

    items: list[Item]
    #: For each slot: its type, its number in a packing, and its number in a rule of one's own.
    slots: list[int]
    places: list[int]
    numbers: list[int]
    #: The type of each container of a packing that the model gives.
    types: list[int]
    rooms: list[list[int]]
    #: The packing to beat.
    start: Packing | None = None
    reductions = Reduction.NONE
    #: Whether it is the whole problem, and not a part that is solved again.
    whole = True

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.open_axes = problem.goal.open_axes
        self.turns = clauses.turns_of(problem)
        self._fits = [problem.turns_in(k) > 0 for k in range(len(problem.containers))]
        #: The least corner of a free box.
        self.floor = (0, 0, 0)

    @cached_property
    def extent(self) -> list[int]:
        """The longest side of any container, along each axis."""
        return [max(sides) for sides in zip(*(self.rooms[k] for k in self.slots), strict=True)]

    def _free(self, row: int, single: int, optional: bool) -> Item:
        slots = [slot for slot, k in enumerate(self.slots) if self._fits[k][row]]
        return Item(row, single, list(self.turns[row]), slots, optional=optional)

    def _obstacles(self) -> list[Item]:
        fixed, rows = self.problem.fixed, goods_rows(self.problem)
        return [
            Item(
                int(rows[k]),
                -1,
                [triple(fixed.size[k])],
                [slot],
                triple(fixed.corner[k]),
                fixed.container[k] == EVERY,
                True,
            )
            for slot, (place, container_type) in enumerate(
                zip(self.places, self.slots, strict=True)
            )
            if fixed is not None
            for k in fixed.inside(place, container_type)
            if fixed.box[k] == OBSTACLE
        ]

    @cached_property
    def _lift(self) -> tuple[int, bool]:
        return most_lift(self.problem, self.open_axes)

    def _ample(self, axis: int, rows: Ints, least: bool) -> int:
        """A length of an open side within which a best packing lies, if the rules' lift is sure."""
        problem = self.problem
        pick = (
            min
            if least and only(problem) and problem.stacks and not problem.has_objectives
            else max
        )
        row = sum(pick(turn[axis] for turn in self.turns[row]) for row in rows.tolist())
        row += (int(gaps_of(problem).max(initial=0)) + self._lift[0]) * len(rows)
        if problem.fixed is not None:
            row += int((problem.fixed.corner + problem.fixed.size)[:, axis].max())
        return row


class Whole(Instance):
    """With `reduce`, it keeps some optimal packing but not every packing.

    An open side has two ceilings. A best packing is likely to lie under the `low` one, so that is
    searched first; the variables reach to the one in `rooms`. A `closed` model gets no further
    constraints, so it needs no more room than its rules do.
    """

    def __init__(
        self, problem: Problem, limits: Limits, reduce: bool, start: Packing | None, closed: bool
    ) -> None:
        super().__init__(problem, limits)
        boxes = problem.boxes
        quantity = countable(problem) if reduce else boxes.quantity
        limits.hold("a number of boxes", int(quantity.sum()), limits.boxes)
        if reduce:
            self.reductions = allowed(problem)
            self.start = None if problem.has_objectives else start
        #: A preference never costs anything, so no packing that is sought costs more than this.
        self._dearest = start if reduce and problem.prefer and not problem.minimise else None
        order = np.argsort(-boxes.sides.prod(axis=1, dtype=float), kind="stable")
        #: The problem's row of each box: in rank order for sleigh, else largest first.
        self.rows = (
            problem.items() if problem.goal.keeps_order else np.repeat(order, quantity[order])
        )
        self._choose_slots()
        pairs = math.comb(len(self.rows), 2) * len(self.slots)
        limits.hold("pairs of boxes times containers", pairs, limits.pairs)
        self._choose_items()
        self.rooms = problem.rooms.tolist()
        self._choose_ceilings(reduce, closed)
        longest = max([*self.extent, *(max(item.turns[0]) for item in self.items)])
        limits.hold(_LENGTHS, longest, limits.length)

    def _choose_slots(self) -> None:
        problem = self.problem
        begun = problem.fixed.types.tolist() if problem.fixed else []
        ceiling = self.start is not None and problem.goal.pays and not problem.options.partial
        self.slots, self.places, self.numbers, self.types = [], [], [], list(begun)
        for k, container in enumerate(problem.containers):
            places_begun = [
                place for place, container_type in enumerate(begun) if container_type == k
            ]
            most = min(
                problem.available[k], int(self._fits[k][self.rows].sum()) + len(places_begun)
            )
            if self.start is not None and ceiling and container.cost:
                # Only a packing that costs less than the start is sought.
                most = min(
                    most,
                    math.ceil(ranking.objective(problem, self.start) / exact(container.cost)) - 1,
                )
            if (
                self._dearest is not None
                and problem.goal.pays
                and container.cost
                and not problem.options.partial
            ):
                most = min(most, ranking.objective(problem, self._dearest) // exact(container.cost))
            most = max(most, len(places_begun), k == len(problem.containers) - 1 and not self.slots)
            added = int(most) - len(places_begun)
            self.places += [*places_begun, *range(len(self.types), len(self.types) + added)]
            self.types += [k] * added
            first = (
                int(clauses.first_numbers(problem)[k])
                if problem.has_user_functions
                else len(self.slots)
            )
            self.numbers += range(first, first + int(most))
            self.slots += [k] * int(most)

    def _choose_items(self) -> None:
        problem, fixed = self.problem, self.problem.fixed
        following = clauses.first_copies(problem).tolist()
        waiting = np.flatnonzero(fixed.box != OBSTACLE).tolist() if fixed else []
        self.items = []
        for row in self.rows.tolist():
            single, following[row] = following[row], following[row] + 1
            k = next((k for k in waiting if fixed and fixed.box[k] == row), None)
            if k is None or fixed is None:
                self.items.append(self._free(row, single, problem.may_leave_out))
                continue
            waiting.remove(k)
            slots = [self.places.index(fixed.container[k])]
            self.items.append(
                Item(
                    row,
                    single,
                    [triple(fixed.size[k])],
                    slots,
                    triple(fixed.corner[k]),
                    anchored=True,
                )
            )
        self.items += self._obstacles()

    def _choose_ceilings(self, reduce: bool, closed: bool) -> None:
        limits, axes = self.limits, self.open_axes
        self._sides = {axis: self._open_side(axis) for axis in axes}
        self._enough = {axis: self._ample(axis, self.rows, reduce) for axis in axes}
        # Boxes that are too long together are refused; a rule's gaps only make the ceiling unsure.
        longest = OPEN if only(self.problem) else limits.length
        self.low = {axis: min(self._sides[axis], self._enough[axis], longest) for axis in axes}
        growth = (limits.volume / max(math.prod(self.low.values()), 1)) ** (1 / 3)
        for axis, low in self.low.items():
            if len(axes) > 1 and growth < 1 and self._lift[0]:
                self.low[axis] = low = max(int(low * growth), self._across[axis])
            high = int(low * growth) if len(axes) > 1 else max(_HEADROOM * low, limits.headroom)
            high = max(low, min(self._sides[axis], high, limits.length))
            self.rooms[0][axis] = low if closed and self._lift[1] else high

    @cached_property
    def _across(self) -> list[int]:
        """How far every packing reaches at least, along each axis."""
        shortest = [np.min(self.turns[row], axis=0) for row in self.rows.tolist()]
        return list(map(int, np.max([(1, 1, 1), *shortest], axis=0)))

    def _steps_for_each(self, axis: int) -> int:
        """The least steps of the objective that each step along an open axis costs."""
        if self.problem.goal is Goal.CARTON:
            return math.prod(self._across) // self._across[axis]
        return 2 if self.problem.goal.keeps_order else 1

    def _open_side(self, axis: int) -> int:
        """No packing that is sought reaches further: by the wall, or to beat the start."""
        problem, wall = self.problem, int(self.problem.walls[0, axis])
        if self.start is None:
            return wall
        steps = ranking.objective(problem, self.start) * problem.scale ** len(self.open_axes)
        return min(wall, int(steps / self._steps_for_each(axis)))

    def least_beyond(self, ceilings: Mapping[int, int], lift: int, is_sure: bool) -> int | None:
        """The least steps of a packing past some ceilings; None if a best one lies under them.

        `lift` is the widest gap that added constraints can demand, if that `is_sure`.
        """
        cut = [axis for axis, ceiling in ceilings.items() if ceiling < self._sides[axis]]
        needed = {axis: self._enough[axis] + lift * len(self.rows) for axis in cut}
        if not cut or (is_sure and self._lift[1] and all(ceilings[a] >= needed[a] for a in cut)):
            return None
        return min((ceilings[axis] + 1) * self._steps_for_each(axis) for axis in cut)

    @cached_property
    def _kinds(self) -> list[Kinds]:
        kinds = (kinds_in(self.problem, k, self.rows) for k in range(len(self.problem.containers)))
        return [
            type_kinds._replace(quantity=np.ones(len(self.rows), np.int64)) for type_kinds in kinds
        ]

    @cached_property
    def conflict(self) -> Bools:
        """Pairs of boxes that can share no container."""
        return np.asarray(np.all([conflicts(type_kinds) for type_kinds in self._kinds], axis=0))

    def like_pairs(self) -> list[tuple[int, int]]:
        """Each free box with the last earlier one that it can change places with."""
        if Reduction.ORDER_COPIES not in self.reductions:
            return []
        merges = Reduction.MERGE in self.reductions and not self.problem.goal.keeps_order
        marks = traits(self.problem.boxes, self.rows).tolist()
        last: dict[object, int] = {}
        pairs = []
        for i, (item, mark) in enumerate(zip(self.items, marks, strict=False)):
            key = (frozenset(item.turns), *mark) if merges else item.row
            if item.corner is None:
                if key in last:
                    pairs.append((last[key], i))
                last[key] = i
        return pairs

    def shares(self, container: int) -> list[list[int]]:
        """Rescaled volumes by box; within a container each row sums to CAPACITY at most."""
        if not len(self.rows):
            return []
        kinds = self._kinds[container]._replace(room=np.maximum(self.rooms[container], 1))
        rows = [
            *dff.shares(kinds, Budget(np.inf))[:_RESCALINGS],
            (kinds.sizes[:, 0] / kinds.room).prod(axis=1),
        ]
        return [
            np.floor(row.clip(max=1) * CAPACITY * (1 - 1e-12) + 1e-9).astype(int).tolist()
            for row in rows
        ]

    def sums_without(self, box: int, axis: int, limit: int) -> int | None:
        """The coordinates at which a box can stand when all are pushed towards the origin."""
        others = [
            [t[axis] for t in (item.turns * 6)[:6]] for i, item in enumerate(self.items) if i != box
        ]
        return reachable(
            np.array(others, np.int64).reshape(-1, 6), np.ones(len(others), np.int64), limit
        )

    def enlarge(self) -> None:
        """A box that shares an axis with no other is given all of it: no room is lost."""
        for axis in set(range(3)) - set(self.open_axes):
            shortest = [min(turn[axis] for turn in item.turns) for item in self.items]
            for i, item in enumerate(self.items):
                side = self.extent[axis]
                beside = min((s for j, s in enumerate(shortest) if j != i), default=side)
                item.turns = [
                    t
                    if t[axis] + beside <= side or t[axis] > side
                    else (*t[:axis], side, *t[axis + 1 :])  # type: ignore[misc]
                    for t in item.turns
                ]
