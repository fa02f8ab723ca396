"""Containers, and the short text that names one."""

import math
import re
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any

from sleighpack.core.errors import InputError
from sleighpack.core.numbers import Number, as_decimal, length_fault

_OPTIONS = {"cost": "cost", "count": "count", "weight": "max_weight", "max_weight": "max_weight"}


@dataclass(frozen=True)
class Container:
    """A type of container; without a height, a base to stack on. `count=None` is any number."""

    length: Number
    width: Number
    height: Number | None = None
    _: KW_ONLY
    cost: float = 1
    count: int | None = None
    max_weight: float = math.inf

    @property
    def sides(self) -> list[Decimal]:
        given = [self.length, self.width] + ([] if self.height is None else [self.height])
        return [as_decimal(side, "a container's side") for side in given]

    def __post_init__(self) -> None:
        for side in self.sides:
            if fault := length_fault(side):
                raise InputError(f"a container's side is {side}, which {fault}")
        if not (0 <= self.cost < math.inf and self.max_weight >= 0):
            raise InputError(f"container {self}: its cost and weight limit must be 0 or more")
        if self.count is not None and (self.count < 1 or self.count != int(self.count)):
            raise InputError(f"container {self}: its count must be a whole number from 1")

    def __str__(self) -> str:
        return "x".join(f"{side:f}" for side in self.sides)


ContainerLike = Container | str | tuple[Number, ...]


def as_container(given: ContainerLike) -> Container:
    """Take a `Container`, its sides, or text such as `120x80x100,cost=5,count=2,weight=900`."""
    if isinstance(given, Container):
        return given
    shape = f"container {given!r} must read LxW or LxWxH, then any of ,cost=C ,count=N ,weight=W"
    size, *options = given.split(",") if isinstance(given, str) else ["x".join(map(str, given))]
    sides = re.split("[xX×]", size)
    if len(sides) not in (2, 3):
        raise InputError(shape)
    named: dict[str, Any] = {}
    for option in options:
        name, _, value = option.strip().partition("=")
        if name not in _OPTIONS:
            raise InputError(shape + "; decimals take a point")
        number = float(as_decimal(value, f"the container's {name}"))
        named[_OPTIONS[name]] = int(number) if number.is_integer() else number
    numbers = [as_decimal(side.strip(), f"a side of container {given!r}") for side in sides]
    return Container(*numbers, **named)
