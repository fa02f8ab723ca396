"""One checked instance type for all four goals."""

import copy
import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleighpack.core.boxes import Box, Boxes, as_boxes, coarser
from sleighpack.core.container import Containers, as_containers, is_rounded
from sleighpack.core.errors import InputError, InputWarning
from sleighpack.core.names import GOALS, OBJECTIVES
from sleighpack.core.numbers import (
    MAX_SIDE,
    common_scale,
    common_unit,
    exact,
    exact_sum,
    exact_volume,
)
from sleighpack.core.origin import Reading
from sleighpack.core.rotation import UNSTATED, fitting_turns, turn_mask
from sleighpack.core.weights import capacity
from sleighpack.runtime.arrays import Bytes, Floats, Ints

#: The height of the room over a base.
OPEN = 2**60


class Problem:
    """Boxes, containers, a goal and the rules.

    `goal` is sleigh, height, load or bins; by default it is height for a base and bins otherwise.
    `rotation` holds for the boxes that state none of their own. `support` is the share of each
    box's base that must rest on something. `maximise` is what load counts: value (which is the
    volume of a box that has none), volume or count.

    `boxes.sides` and `rooms` are whole numbers of 1 / `scale`; `scale` is 1 without decimals.
    """

    def __init__(
        self,
        boxes: Boxes | Iterable[Box] | NDArray[Any],
        containers: Containers,
        goal: str | None = None,
        *,
        rotation: str = "any",
        support: float = 0.0,
        maximise: str = "value",
    ) -> None:
        self.containers = as_containers(containers)
        if not self.containers:
            raise InputError("no container is given")
        self.goal = goal or ("height" if self.containers[0].height is None else "bins")
        self.support = float(support)
        self.maximise = maximise
        self._check_options()
        given = as_boxes(boxes)
        turns = np.where(given.turns == UNSTATED, np.uint8(turn_mask(rotation)), given.turns)
        rooms = [container.sides for container in self.containers]
        scale = max(given.scale, common_scale(side for room in rooms for side in room))
        sides = given.sides if scale == given.scale else given.sides * (scale // given.scale)
        longest = max(int(max(map(max, rooms)) * scale), int(sides.max(initial=0)))
        sides, scale, rounded = coarser(sides, scale, longest)
        self.boxes = replace(given, sides=sides, turns=turns, scale=scale)
        rounded |= given.origin.rounded or any(map(is_rounded, self.containers))
        rounded |= any(side * scale % 1 for room in rooms for side in room)
        #: What may have been misread or was changed. Each was also raised as an InputWarning.
        self.warnings = (*(self.reading.warnings if self.reading else ()), *self._rounding(rounded))
        for warning in self.warnings:
            warnings.warn(warning, InputWarning, stacklevel=2)
        #: The inner sides of each type of container.
        self.rooms: Ints = np.array(
            [[*(int(side * scale) for side in room), OPEN][:3] for room in rooms], np.int64
        )
        if self.stacks:
            self._check_base()

    def _rounding(self, rounded: bool) -> list[str]:
        step = f"{Decimal(1) / self.scale:f}"
        return rounded * [
            f"{self.boxes.origin.source}: some sides have too many decimal places. Boxes were "
            f"rounded up and containers down, to steps of {step}; the packing is valid, and "
            "bounds and proofs are for the rounded sides."
        ]

    def _check_options(self) -> None:
        for name in ("unit", "weight_unit"):
            if len(units := {getattr(c, name) for c in self.containers} - {None}) > 1:
                raise InputError(f"the containers' units are mixed: {' and '.join(sorted(units))}")
        if self.goal not in GOALS:
            raise InputError(f"the goal is {self.goal!r}; it must be one of {', '.join(GOALS)}")
        if self.maximise not in OBJECTIVES:
            raise InputError(f"maximise is {self.maximise!r}; it must be value, volume or count")
        if not 0 <= self.support <= 1:
            raise InputError(f"support is {self.support:g}; it must be a share from 0 to 1")
        several = len(self.containers) > 1 or (self.containers[0].count or 1) > 1
        if several and self.goal != "bins":
            raise InputError(
                f"the goal {self.goal} takes one container; several need the goal bins"
            )
        for container in self.containers:
            if (container.height is None) != self.stacks:
                form = "a base, LxW" if self.stacks else "containers with a height, LxWxH"
                raise InputError(f"the goal {self.goal} takes {form}, not {container}")

    def _check_base(self) -> None:
        misfits = np.flatnonzero((self.turns_in(0) == 0) & (self.boxes.quantity > 0))
        if len(misfits):
            row = int(misfits[0])
            size = self.boxes.size_text(row)
            base = self.containers[0]
            raise self.boxes.error(row, f"is {size}, and fits the {base} base in no allowed way")
        if self.containers[0].max_weight < math.inf:
            raise InputError(f"the goal {self.goal} stacks every box, so it takes no weight limit")

    @property
    def scale(self) -> int:
        return self.boxes.scale

    @property
    def reading(self) -> Reading | None:
        """How the table of boxes was read; None if there was no table."""
        return self.boxes.origin.reading

    @property
    def stacks(self) -> bool:
        """Whether the goal stacks all boxes on a base."""
        return self.goal in ("sleigh", "height")

    @cached_property
    def count(self) -> int:
        """The number of boxes, copies included."""
        return int(self.boxes.quantity.sum())

    @cached_property
    def volume(self) -> int:
        return exact_volume(self.boxes.sides, self.boxes.quantity)

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules in force that not every method keeps."""
        weighted = bool(self.boxes.weight.any())
        in_force = {
            "support": self.support > 0,
            "stackable": not self.boxes.stackable.all(),
            "max_load": weighted and bool(np.isfinite(self.boxes.max_load).any()),
        }
        return tuple(name for name, holds in in_force.items() if holds)

    def items(self) -> Ints:
        """The row of each single box, in rank order: by id where ids are numbers, else by row."""
        boxes = self.boxes
        numbered = boxes.ids.dtype.kind == "i"
        order = np.argsort(boxes.ids, kind="stable") if numbered else np.arange(len(boxes))
        return np.repeat(order, boxes.quantity[order])

    def turns_in(self, container: int) -> Bytes:
        """Each box's distinct turns that fit a type of container; none if it is too heavy."""
        fitting = fitting_turns(self.boxes.sides, self.boxes.turns, self.rooms[container].tolist())
        fitting[self.boxes.weight > capacity(self.containers[container].max_weight)] = 0
        return fitting

    @cached_property
    def worth(self) -> Floats:
        """What each box adds to the objective of load."""
        if self.maximise == "count":
            return np.ones(len(self.boxes))
        volume = self.boxes.sides.prod(axis=1, dtype=float) / float(self.scale) ** 3
        return np.where(self._by_volume, volume, self.boxes.value)

    @property
    def _by_volume(self) -> NDArray[np.bool_]:
        return np.isnan(self.boxes.value) | (self.maximise == "volume")

    def worth_of(self, counts: Ints) -> Fraction:
        """The exact objective of loading this many of each box."""
        if self.maximise == "count":
            return Fraction(int(counts.sum()))
        plain = self._by_volume
        volume = Fraction(exact_volume(self.boxes.sides[plain], counts[plain]), self.scale**3)
        return volume + exact_sum(self.boxes.value[~plain], counts[~plain])

    @cached_property
    def worth_unit(self) -> Fraction:
        """Every objective of load is a whole multiple of this."""
        if self.maximise == "count":
            return Fraction(1)
        plain = self._by_volume
        volume = math.gcd(*self.boxes.sides[plain].astype(object).prod(axis=1))
        values = map(exact, np.unique(self.boxes.value[~plain]))
        return common_unit([Fraction(volume, self.scale**3), *values])

    def rescaled(self, scale: int) -> "Problem":
        """The same problem on a finer grid."""
        factor = scale // self.scale
        finer = copy.copy(self)
        finer.__dict__.pop("volume", None)
        finer.boxes = replace(self.boxes, sides=self.boxes.sides * factor, scale=scale)
        finer.rooms = np.where(self.rooms == OPEN, OPEN, self.rooms.clip(max=MAX_SIDE) * factor)
        return finer

    def __repr__(self) -> str:
        containers = ", ".join(map(str, self.containers))
        return f"<Problem: {self.goal}, {self.count:,} boxes, {containers}>"
