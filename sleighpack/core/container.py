"""Containers, and the short text that names one."""

import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from sleighpack.core import units
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import (
    MAX_SIDE,
    Number,
    as_decimal,
    exact,
    length_fault,
    on_grid,
    plain,
)

_NUMBERS = {"cost": "cost", "count": "count", "weight": "max_weight", "max_weight": "max_weight"}
#: The options that are lengths, beside the sides and the door.
MARGINS = ("padding", "overhang", "deck")
_NUMBERS |= {name: name for name in ("tare", "balance", *MARGINS)}
_TEXTS = ("name", "axles", "door", "kind")
#: The kinds of container for which physics has limits of its own.
SEA, TRAILER = KINDS = "sea", "trailer"

#: Inner sides in mm, the limit of the cargo and the tare in kg, and further options.
#: docs/own-boxes.md has sources.
USUAL = {
    "20ft": ("5896x2350x2393", 28_180, 2300, "door=2340x2274 kind=sea"),
    "40ft": ("12032x2350x2392", 26_540, 3940, "door=2340x2274 kind=sea"),
    "40hc": ("12032x2350x2697", 26_360, 4120, "door=2340x2577 kind=sea"),
    "trailer": ("13600x2480x2700", 24_000, 7000, "kind=trailer"),
    "euro-pallet": ("1200x800", 1500, 25, "pallet=yes deck=144"),
}
#: The height of a pallet's load, unless one is given or the lowest stack is sought.
_PALLET_HEIGHT = "1800mm"


@dataclass(frozen=True)
class Container:
    """A type of container, by its inner sides; without a height, a base to stack on.

    `cost` is what bins pays for one, `count` how many there are (None is any number), and
    `max_weight` the limit of its cargo. With a `unit` (mm, cm, dm, m, in, ft or yd) or a
    `weight_unit` (g, kg, t, oz or lb), `read` converts a table that states other units.

    `name` is shown in the output, and `tare` is its own weight. With a `balance` of 0.05, the
    cargo's centre of gravity lies within 5% of the length and of the width from the middle of the
    floor. `axles` are a front and a rear one, each as its place along x and the most weight that
    the cargo may put on it.

    Each box must pass the `door`, a width and a height, in some turn that it may take. `padding`
    is a gap to all four walls. A `pallet` has no walls and no door; its `deck` is its own height,
    under the load's, and boxes may stick out by `overhang`.

    With physics, the `kind` sea has a limit on its balance, and the kind trailer has that of a
    usual semi-trailer and its axles. The usual names set it.
    """

    length: Number
    width: Number
    height: Number | None = None
    _: KW_ONLY
    cost: float = 1
    count: int | None = None
    max_weight: float = math.inf
    unit: str | None = None
    weight_unit: str | None = None
    name: str | None = None
    tare: float = 0
    balance: float | None = None
    axles: Sequence[tuple[float, float]] = ()
    door: tuple[float, float] | None = None
    padding: float = 0
    pallet: bool = False
    deck: float = 0
    overhang: float = 0
    kind: str | None = None

    @cached_property
    def inset(self) -> Decimal:
        """How far inside each side the room for boxes begins; negative for an overhang."""
        padding, overhang = (
            as_decimal(margin, "a margin") for margin in (self.padding, self.overhang)
        )
        return on_grid(padding - overhang, up=True)[0]

    def _check_margins(self) -> None:
        for name in MARGINS:
            if (
                not 0
                <= as_decimal(getattr(self, name), f"the {name} of container {self}")
                <= MAX_SIDE
            ):
                raise InputError(f"container {self}: its {name} must be from 0 to {MAX_SIDE:,}")
        if not isinstance(self.pallet, bool):
            raise InputError(f"container {self}: pallet must be True or False")
        object.__setattr__(self, "pallet", self.pallet or bool(self.deck or self.overhang))
        if 2 * self.inset >= min(self.sides[:2]):
            raise InputError(f"container {self}: its padding leaves no room")
        if self.door is not None:
            given: Any = re.split("[xX×*]", self.door) if isinstance(self.door, str) else self.door
            door = [as_decimal(side, "a side of a door") for side in given]
            if len(door) != 2 or min(door) <= 0 or self.pallet:
                raise InputError(f"container {self}: a door is WIDTHxHEIGHT, and a pallet has none")
            object.__setattr__(self, "door", tuple(plain(float(side)) for side in door))

    @cached_property
    def _stated(self) -> list[Decimal]:
        given = [self.length, self.width] + ([] if self.height is None else [self.height])
        return [as_decimal(side, "a container's side") for side in given]

    @property
    def sides(self) -> list[Decimal]:
        """Without float noise, and rounded down where they have too many decimal places."""
        return [side for side, _ in self._on_grid]

    @property
    def limits_weight(self) -> bool:
        """Whether it has a limit that only the boxes' weights can be held against."""
        return self.max_weight < math.inf or bool(self.axles) or self.balance is not None

    @cached_property
    def _on_grid(self) -> list[tuple[Decimal, bool]]:
        return [on_grid(side, up=False) for side in self._stated]

    def __post_init__(self) -> None:
        for side in self._stated:
            if fault := length_fault(side) or length_fault(on_grid(side, up=False)[0]):
                raise InputError(f"a container's side is {side}, which {fault}")
        if not (0 <= self.cost < math.inf and self.max_weight >= 0):
            raise InputError(f"container {self}: its cost and weight limit must be 0 or more")
        if self.count is not None and (self.count < 1 or self.count != int(self.count)):
            raise InputError(f"container {self}: its count must be a whole number from 1")
        if not 0 <= self.tare < math.inf:
            raise InputError(f"container {self}: its tare must be 0 or more")
        if self.balance is not None and not 0 <= self.balance <= 0.5:
            raise InputError(f"container {self}: its balance must be a share from 0 to 0.5")
        if self.kind not in (None, *KINDS):
            raise InputError(f"container {self}: its kind must be {' or '.join(KINDS)}")
        if self.kind == TRAILER and not (self.unit and self.weight_unit):
            raise InputError(f"container {self}: a trailer needs units of length and of weight")
        self._check_margins()
        object.__setattr__(self, "axles", _axles(self.axles, f"container {self}"))
        for unit, known in ((self.unit, units.LENGTHS), (self.weight_unit, units.WEIGHTS)):
            if unit is not None and unit not in known:
                raise InputError(f"a container's unit is {unit!r}, not one of {', '.join(known)}")

    def __str__(self) -> str:
        return "x".join(f"{side:f}" for side in self.sides) + (self.unit or "")


def _axles(given: Any, what: str) -> tuple[tuple[float, float], ...]:
    """From pairs, or from text such as `-100:3000/450:6000`."""
    pairs = [axle.split(":") for axle in given.split("/")] if isinstance(given, str) else given
    try:
        axles = tuple((float(place), float(limit)) for place, limit in pairs)
    except (TypeError, ValueError):
        axles = ((math.nan, math.nan),)
    sound = all(math.isfinite(place) and 0 <= limit < math.inf for place, limit in axles)
    if axles and not (sound and len(axles) == 2 and axles[0][0] < axles[1][0]):
        raise InputError(
            f"{what}: axles must be two, front first, as in axles=PLACE:LIMIT/PLACE:LIMIT"
        )
    return axles


ContainerLike = Container | str | tuple[Number, ...]
Containers = ContainerLike | Sequence[ContainerLike]


def is_usual(container: Container) -> bool:
    """Whether it was given by one of the usual names, so that its units were no choice."""
    return (container.name or "").partition(" ")[0] in USUAL


def is_rounded(container: Container) -> bool:
    """Whether a side had too many decimal places to be kept."""
    return any(rounded for _, rounded in container._on_grid)


def _sides(size: str, what: str) -> tuple[list[Decimal], str | None]:
    """A unit may follow each side, or the last alone."""
    parts = [units.split_unit(side) for side in re.split("[xX×]", size)]
    named = {unit for _, unit in parts if unit}
    if len(named) > 1 or not named <= set(units.LENGTHS):
        raise InputError(f"{what} needs one unit of length, not {' and '.join(sorted(named))}")
    return [as_decimal(side, f"a side of {what}") for side, _ in parts], next(iter(named), None)


def _usual_name(text: str) -> str:
    key = re.sub(r"[\s_'-]", "", text.lower()).replace("fthc", "hc").replace("hq", "hc")
    return "euro-pallet" if key == "europallet" else key


def _usual(name: str, options: list[str], goal: str | None) -> Container:
    """Amounts without a unit are in mm and kg. A pallet takes a `height=` for its load."""
    sides, limit, tare, further = USUAL[key := name]
    parts = (part.partition("=") for part in (*further.split(), *options))
    stated = {option.strip(): text for option, _, text in parts}
    if name == "euro-pallet" and goal not in ("height", "sleigh") and "height" not in stated:
        stated["height"], name = _PALLET_HEIGHT, f"{name} to {_PALLET_HEIGHT}"
    if "height" in stated:
        height, unit = units.split_unit(stated.pop("height"))
        if unit is not None and unit not in units.LENGTHS:
            raise InputError(f"the height of {name} is in {unit}, which is not a length")
        amount = Fraction(as_decimal(height, f"the height of {name}"))
        amount *= units.factor(unit or "mm", "mm")
        sides = "x".join([*sides.split("x")[:2], f"{on_grid(amount, up=False)[0]:f}"])
        if not any("door" in option for option in options) and amount > int(
            USUAL[key][0][-4:].lstrip("x")
        ):
            stated.pop("door", None)  # It is another container than the usual one.
    for option in stated.keys() & {"weight", "max_weight", "tare"}:
        number, unit = units.split_unit(stated[option])
        if unit is not None and unit not in units.WEIGHTS:
            raise InputError(f"the {option} of {name} is in {unit}, which is not a weight")
        amount = Fraction(as_decimal(number, f"the container's {option}"))
        stated[option] = repr(float(amount * units.factor(unit, "kg")))
    usual: dict[str, Any] = {"tare": float(tare), "weight_unit": "kg"}
    kind = stated.pop("kind", None)
    named = as_container(",".join([f"{sides}mm,name={name}", *map("=".join, stated.items())]))
    usual["max_weight"] = float(limit)
    for option in stated:
        usual.pop(_NUMBERS.get(option, option), None)
    return replace(named, kind=kind, **usual)


def as_container(given: ContainerLike, goal: str | None = None) -> Container:
    """Take a `Container`, its sides, a usual name, or text such as `120x80x100cm,cost=5`."""
    if isinstance(given, Container):
        return given
    if isinstance(given, str) and (key := _usual_name(given.partition(",")[0])) in USUAL:
        return _usual(key, given.split(",")[1:], goal)
    shape = f"container {given!r} must read LxW, LxWxH or {', '.join(USUAL)}; then any of"
    shape += " ,cost=C ,count=N ,weight=W ,name=TEXT ,tare=W ,balance=SHARE ,axles=X:W/X:W"
    shape += " ,door=WxH ,padding=P ,pallet ,deck=D ,overhang=O ,kind=sea"
    size, *options = given.split(",") if isinstance(given, str) else ["x".join(map(str, given))]
    if len(re.split("[xX×]", size)) not in (2, 3):
        raise InputError(shape)
    sides, length_unit = _sides(size, f"container {given!r}")
    named: dict[str, Any] = {}
    for option in options:
        name, _, value = option.strip().partition("=")
        if name == "pallet" and value.lower() in ("", "yes", "true", "1", "no", "false", "0"):
            named[name] = value.lower() not in ("no", "false", "0")
            continue
        if name in MARGINS and (unit := units.split_unit(value)[1]):
            if length_unit is None or unit not in units.LENGTHS:
                raise InputError(f"container {given!r}: its {name} and sides need units of length")
            amount = Fraction(as_decimal(units.split_unit(value)[0], f"the container's {name}"))
            value = repr(float(amount * units.factor(unit, length_unit)))
        if name in _TEXTS:
            named[name] = value.strip()
            continue
        if name not in _NUMBERS:
            raise InputError(shape + "; decimals take a point")
        if _NUMBERS[name] in ("max_weight", "tare"):
            value, unit = units.split_unit(value)
            if unit and named.setdefault("weight_unit", unit) != unit:
                raise InputError(f"container {given!r} needs one unit of weight")
        number = float(as_decimal(value, f"the container's {name}"))
        named[_NUMBERS[name]] = int(number) if number.is_integer() else number
    return Container(*sides, unit=length_unit, **named)


def as_containers(given: Containers, goal: str | None = None) -> tuple[Container, ...]:
    """Turn any way of giving containers into a tuple of them."""
    if isinstance(given, Container | str):
        return (as_container(given, goal),)
    items: Any = tuple(given)
    if items and not any(isinstance(item, Container | str | tuple | list) for item in items):
        return (as_container(items),)
    return tuple(as_container(item, goal) for item in items)


def sides_in(container: Container, unit: str | None) -> list[Fraction]:
    """A container's sides in another unit, exactly."""
    return [Fraction(side) * units.factor(container.unit, unit) for side in container.sides]


def converted(container: Container, length: str | None, weight: str | None) -> Container:
    """A container with its lengths and weights in other units."""
    if container.unit and container.unit != length:
        sides = [Decimal(s.numerator) / s.denominator for s in sides_in(container, length)]
        names = dict(zip(("length", "width", "height"), sides, strict=False))
        axles = [(x * float(units.factor(container.unit, length)), w) for x, w in container.axles]

        def scaled(amount: float) -> float:
            return float(exact(amount) * units.factor(container.unit, length))

        margins: dict[str, Any] = {name: scaled(getattr(container, name)) for name in MARGINS}
        margins["door"] = container.door and tuple(map(scaled, container.door))
        container = replace(container, unit=length, axles=axles, **names, **margins)  # type: ignore[arg-type]
    if container.weight_unit and container.weight_unit != weight:
        ratio = float(units.factor(container.weight_unit, weight))
        weights = {"max_weight": container.max_weight * ratio, "tare": container.tare * ratio}
        axles = [(x, limit * ratio) for x, limit in container.axles]
        container = replace(container, weight_unit=weight, axles=axles, **weights)  # type: ignore[arg-type]
    return container
