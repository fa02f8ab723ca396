"""One checked instance type for all four goals."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleighpack.core.boxes import Box, Boxes, as_boxes
from sleighpack.core.container import Container, ContainerLike, as_container
from sleighpack.core.errors import InputError
from sleighpack.core.names import GOALS, OBJECTIVES
from sleighpack.core.numbers import (
    MAX_SIDE,
    common_scale,
    common_unit,
    exact,
    exact_sum,
    exact_volume,
    in_units,
)
from sleighpack.core.rotation import UNSTATED, fitting_turns, turn_mask
from sleighpack.runtime.arrays import Bytes, Floats, Ints

#: The height of the room over a base.
OPEN = 2**60
Containers = ContainerLike | Sequence[ContainerLike]


def as_containers(given: Containers) -> tuple[Container, ...]:
    if isinstance(given, Container | str):
        return (as_container(given),)
    items: Any = tuple(given)
    if items and not any(isinstance(item, Container | str | tuple | list) for item in items):
        return (as_container(items),)
    return tuple(map(as_container, items))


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
        scale = max(given.scale, common_scale(s for c in self.containers for s in c.sides))
        sides = given.sides if scale == given.scale else given.sides * (scale // given.scale)
        self.boxes = replace(given, sides=sides, turns=turns, scale=scale)
        rooms = [[int(side * scale) for side in c.sides] for c in self.containers]
        if max(map(max, rooms)) > MAX_SIDE:
            raise InputError(
                f"with these decimal places, a container's side is past the limit of "
                f"{in_units(MAX_SIDE, scale):,}"
            )
        #: The inner sides of each type of container.
        self.rooms: Ints = np.array([[*room, OPEN][:3] for room in rooms], np.int64)
        if self.stacks:
            self._check_base()

    def _check_options(self) -> None:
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
        fitting[self.boxes.weight > self.containers[container].max_weight] = 0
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
