"""One checked instance type for all goals."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sleighpack.core import units
from sleighpack.core.boxes import Box, Boxes, as_boxes, coarser, joined, unchecked
from sleighpack.core.container import Container, Containers, as_containers, is_rounded
from sleighpack.core.errors import InputError, InputWarning
from sleighpack.core.fixed import Fixed, lengths_of, make_fixed, records_of, within_margins
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import (
    MAX_BOXES,
    MAX_PLACES,
    MAX_SIDE,
    as_decimal,
    common_scale,
    common_unit,
    exact,
    exact_sum,
    exact_volume,
    in_units,
    on_grid,
)
from sleighpack.core.options import KEPT_OPTIONS, Options
from sleighpack.core.origin import Reading
from sleighpack.core.packing import Packing
from sleighpack.core.rotation import UNSTATED, fitting_turns, turn_mask
from sleighpack.core.weights import capacity
from sleighpack.runtime.arrays import Bools, Bytes, Floats, Ints

T = TypeVar("T")
#: The height of the room over a base.
OPEN = 2**60
#: No side of a parcel is longer than so many mm. Without a unit, it holds at most so many boxes.
_PARCEL_SIDE, _PARCEL_BOXES = 1200, 100


class Problem:
    """Checked boxes and containers on one grid, with a goal and options.

    `formats/problems/problem.py` has the class that users make, and describes the parameters.
    """

    def __init__(
        self,
        boxes: Boxes | Iterable[Box] | NDArray[Any],
        containers: Containers | None = None,
        goal: str | None = None,
        *,
        constraints: Iterable[Callable[[Any], object]] = (),
        minimise: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> None:
        stated = Options(goal or None, **options)
        self.options = Options(**{name: getattr(stated, name) for name in KEPT_OPTIONS})
        given = _with_defaults(as_boxes(boxes), stated)
        self.containers = as_containers(() if containers is None else containers, goal)
        #: No container was given for a carton. The one in `containers` then limits no packing.
        self.is_boundless = not self.containers and goal == "carton"
        if self.is_boundless:
            self.containers = (_ample_carton(given),)
        if not self.containers:
            raise InputError("no container is given")
        self.goal = Goal(goal or ("height" if self.containers[0].height is None else "bins"))
        self.constraints, self.minimise = _as_tuple(constraints), minimise
        self.prefer = _as_tuple(stated.prefer)
        #: The containers choose the preferences. Those are measured, and never recorded.
        self.implies_preferences = stated.prefer is None and minimise is None
        #: What the constraints demanded when they were called. Derived problems and copies in
        #: other processes share it, so that a rule cannot change under way.
        self.recordings: dict[object, Any] = {}
        #: The names of rules that a derived problem leaves out.
        self.waived: frozenset[str] = frozenset()
        self._check_options()
        records = [] if stated.fixed is None else records_of(stated.fixed, given)
        if not isinstance(stated.fixed, Packing):
            records = within_margins(records, self.containers)
        was_rounded = self._set_grid(given, lengths_of(records))
        if given.origin.is_uncounted:
            self._count_the_article()
        self.fixed: Fixed | None = make_fixed(records, self.boxes, self.rooms) if records else None
        self._check_fixed()
        #: What may have been misread or was changed. Each was also raised as an InputWarning.
        self.warnings = (
            *(self.reading.warnings if self.reading else ()),
            *self._rounding(was_rounded),
        )
        self._settle_physics(stated.physics)
        #: Whether the user has fixed some cargo. A search may fix more, in a derived problem.
        self.has_fixed_cargo = self.fixed is not None and bool((self.fixed.box >= 0).any())
        #: Where the boxes stood in a plan that is to be kept, as far as they are still listed.
        self.earlier: Packing | None = None
        #: The scale that the lengths themselves need.
        self.stated_scale = self.scale
        if stated.grid is not None:
            self._refine(stated.grid)
        for warning in self.warnings:
            warnings.warn(warning, InputWarning, stacklevel=3)
        if self.stacks:
            self._check_base()

    def _set_grid(self, given: Boxes, fixed_lengths: list[Decimal]) -> bool:
        """Bring all lengths to one scale. Returns whether any had to be rounded."""
        rooms = [container.sides for container in self.containers]
        gaps = np.unique(given.clearance) if given.states("clearance") else ()
        others = [on_grid(as_decimal(gap, "a clearance"), up=True)[0] for gap in gaps]
        others += [*fixed_lengths, *(side for room in rooms for side in room)]
        others += [container.inset for container in self.containers if container.inset]
        scale = max(given.scale, common_scale(others))
        sides = given.sides if scale == given.scale else given.sides * (scale // given.scale)
        longest = max(int(max(map(max, rooms)) * scale), int(sides.max(initial=0)))
        sides, scale, rounded = coarser(sides, scale, longest)
        if any(length * scale % 1 for length in fixed_lengths):
            raise InputError("fixed: its lengths have too many decimal places; round them")
        self.boxes = given if sides is given.sides else replace(given, sides=sides, scale=scale)
        #: The inner sides of each type of container.
        self.rooms = _rooms(self.containers, scale)
        rounded |= given.origin.rounded or any(map(is_rounded, self.containers))
        return rounded or any(side * scale % 1 for room in rooms for side in room)

    def _settle_physics(self, stated: bool | None) -> None:
        """Physics is on for real goods, unless the user says otherwise."""
        #: Whether something shows that the numbers are goods, and not bare geometry.
        self.is_real = not self.goal.keeps_order and bool(
            self.boxes.states("weight")
            or self.units[0]
            or any(c.pallet or c.door or c.axles or c.kind for c in self.containers)
        )
        self.is_physics_implied = stated is None and self.is_real
        #: It was implied, and a method that cannot keep it has turned it off.
        self.is_physics_waived = False
        self.options = replace(self.options, physics=bool(stated) or self.is_physics_implied)
        #: Whether all containers are parcels; None where each is told by its sides.
        self.are_parcels: bool | None = None
        if not self.units[0]:
            self.are_parcels = self.count <= _PARCEL_BOXES
        elif self.is_boundless:
            longest = max(self.boxes.sides.max(initial=0), self.volume ** (1 / 3))
            self.are_parcels = bool(longest <= self.steps_in(_PARCEL_SIDE))

    def steps_in(self, millimetres: int) -> Fraction:
        """A length in steps of the grid. The problem must have a unit."""
        return millimetres * units.factor("mm", self.units[0]) * self.scale

    def is_parcel(self, container_type: int) -> bool:
        """Whether a type of container is a carton that is handled by hand."""
        container = self.containers[container_type]
        if container.pallet or self.are_parcels is not None:
            return bool(self.are_parcels) and not container.pallet
        longest = max(container.sides) * self.scale
        return container.height is not None and longest <= self.steps_in(_PARCEL_SIDE)

    def is_built_upward(self, container_type: int) -> bool:
        """Whether a load is built from the floor up, and not from the far wall to a door."""
        is_pallet = self.containers[container_type].pallet
        return not self.goal.has_door or is_pallet or (self.is_real and self.is_for_parcels)

    @cached_property
    def is_for_parcels(self) -> bool:
        """Whether every type of container is a parcel, and none has a door or axles."""
        return all(
            self.is_parcel(k) and not (container.door or container.axles)
            for k, container in enumerate(self.containers)
        )

    def _count_the_article(self) -> None:
        """One article without a quantity fills a pallet."""
        boxes = self.boxes
        if self.goal.maximises and self.is_on_pallets and sum(self.available) == 1:
            most = int(self.rooms[0].prod(dtype=float) / boxes.sides.prod(dtype=float) + 1e-9)
            self.boxes = replace(boxes, quantity=np.array([min(max(most, 1), MAX_BOXES)]))
        else:
            self.boxes = replace(boxes, origin=replace(boxes.origin, is_uncounted=False))

    def _refine(self, grid: float) -> None:
        step = Fraction(as_decimal(grid, "the grid"))
        if step <= 0 or 10**MAX_PLACES % step.denominator:
            raise InputError(
                f"the grid is {grid}; it must be above 0, with up to {MAX_PLACES} decimal places"
            )
        scale = math.lcm(self.scale, step.denominator)
        if self.longest_side * (scale // self.scale) > MAX_SIDE:
            raise InputError(f"on a grid of {grid}, a side has more than {MAX_SIDE:,} steps")
        if step * self.scale > 1 and scale == self.scale:
            finer_step = in_units(1, self.scale)
            self.warnings += (
                f"The grid of {grid} is not used: the sides give a finer, {finer_step}.",
            )
        self.__dict__ = self.rescaled(scale).__dict__

    @property
    def longest_side(self) -> int:
        """The longest side of a box or a container, in steps of the grid."""
        return int(max(self.rooms[self.rooms < OPEN].max(), self.boxes.sides.max(initial=0)))

    @cached_property
    def insets(self) -> Ints:
        """For each type, where its room begins along x and y."""
        return np.array(
            [math.ceil(container.inset * self.scale) for container in self.containers], np.int64
        )

    @property
    def gap(self) -> int:
        """The tolerance, in whole steps."""
        return int(exact(self.options.tolerance) * self.scale) if self.options.tolerance else 0

    @property
    def units(self) -> tuple[str, str]:
        """Of lengths and of weights; empty where none is known."""
        return units_of(self.boxes, self.containers[0])

    @property
    def is_on_pallets(self) -> bool:
        """Whether every type of container is a pallet."""
        return all(container.pallet for container in self.containers)

    @property
    def walls(self) -> Ints:
        """Like `rooms`, but OPEN wherever nothing limits a packing."""
        return np.full_like(self.rooms, OPEN) if self.is_boundless else self.rooms

    def _rounding(self, rounded: bool) -> list[str]:
        step = f"{Decimal(1) / self.scale:f}"
        return (
            [
                f"{self.boxes.origin.source}: some sides have too many decimal places. Boxes were "
                f"rounded up and containers down, to steps of {step}; the packing is valid, and "
                "bounds and proofs are for the rounded sides."
            ]
            if rounded
            else []
        )

    def _check_options(self) -> None:
        for name in ("unit", "weight_unit"):
            if len(named := {getattr(c, name) for c in self.containers} - {None}) > 1:
                raise InputError(f"the containers' units are mixed: {' and '.join(sorted(named))}")
        if self.options.tolerance > MAX_SIDE:
            raise InputError(f"the tolerance is past the limit of {MAX_SIDE:,}")
        if self.options.must_stand and self.goal.keeps_order:
            raise InputError("the boxes of a sleigh float, so it cannot be stable; use height")
        if self.options.partial and not self.goal.pays:
            raise InputError(f"partial is for the goal bins, not {self.goal}")
        if not all(map(callable, self.constraints)):
            raise InputError("each of the constraints must be a function that takes a model")
        if not all(
            callable(preference) or isinstance(preference, str) for preference in self.prefer
        ) or not (self.minimise is None or callable(self.minimise)):
            raise InputError("an objective must be a function that takes a model")
        if (self.goal.keeps_order and self.has_objectives) or (
            self.options.partial and self.minimise
        ):
            raise InputError("the goal sleigh takes no objectives, and partial bins no minimise")
        several = len(self.containers) > 1 or (self.containers[0].count or 1) > 1
        if several and self.goal.open_axes:
            raise InputError(
                f"the goal {self.goal} takes one container; several need the goal bins or load"
            )
        for container in self.containers:
            if (container.height is None) != self.stacks:
                form = "a base, LxW" if self.stacks else "containers with a height, LxWxH"
                raise InputError(f"the goal {self.goal} takes {form}, not {container}")
            if container.inset and self.goal in (Goal.CARTON, Goal.SLEIGH):
                raise InputError(f"the goal {self.goal} takes no padding and no overhang")
            if self.goal is Goal.CARTON and (container.balance is not None or container.axles):
                raise InputError("the goal carton has no fixed floor, so no balance or axles")

    def _check_fixed(self) -> None:
        if self.fixed is None:
            return
        if self.goal in (Goal.SLEIGH, Goal.CARTON):
            raise InputError(f"the goal {self.goal} takes nothing fixed")
        used = np.bincount(self.fixed.types, minlength=len(self.containers))
        for container, number, most in zip(self.containers, used, self.available, strict=True):
            if number > most:
                raise InputError(f"fixed: it fills {number} containers of {container}, of {most:g}")

    def _check_base(self) -> None:
        misfits = np.flatnonzero((self.turns_in(0) == 0) & (self.boxes.quantity > 0))
        weight, limit = self.boxes.weight @ self.boxes.quantity, self.containers[0].max_weight
        if weight > capacity(limit):
            raise InputError(
                f"the goal {self.goal} stacks every box, and they weigh {weight:,.15g}, over the "
                f"limit of {limit:,.15g}; the goal bins takes as many pallets as they need"
            )
        if len(misfits):
            row = int(misfits[0])
            size = self.boxes.size_text(row)
            base = self.containers[0]
            raise self.boxes.error(row, f"is {size}, and fits the {base} base in no allowed way")

    @property
    def scale(self) -> int:
        """Lengths are whole numbers of 1 / scale: a power of ten, unless `grid` is given."""
        return self.boxes.scale

    @property
    def reading(self) -> Reading | None:
        """How the table of boxes was read; None if there was no table."""
        return self.boxes.origin.reading

    @property
    def stacks(self) -> bool:
        """Whether the goal stacks all boxes on a base."""
        return self.goal.stacks

    @property
    def may_leave_out(self) -> bool:
        """Whether a packing may lack some boxes."""
        return self.goal.maximises or self.options.partial

    @property
    def available(self) -> list[float]:
        """How many containers of each type there are. Only bins has any number by default."""
        return [c.count or (math.inf if self.goal.pays else 1) for c in self.containers]

    @cached_property
    def count(self) -> int:
        """The number of boxes, copies included."""
        return int(self.boxes.quantity.sum())

    @cached_property
    def volume(self) -> int:
        """The volume of all boxes, in cubes of 1 / scale."""
        return exact_volume(self.boxes.sides, self.boxes.quantity)

    @cached_property
    def goods(self) -> Boxes:
        """The boxes, followed by the obstacles: all that has a weight or a rule."""
        return self.boxes if self.fixed is None else joined(self.boxes, self.fixed.obstacles)

    @cached_property
    def _known(self) -> dict[object, Any]:
        return {}

    def worked_out(self, work: Callable[["Problem"], T]) -> T:
        """Call a function of this problem once, and keep its result. A derived one starts anew."""
        if work not in self._known:
            self._known[work] = work(self)
        return cast(T, self._known[work])

    @property
    def has_objectives(self) -> bool:
        """Whether preferences or an objective of the user's are stated."""
        return bool(self.prefer or self.minimise)

    @property
    def has_user_functions(self) -> bool:
        """Whether functions of the user's see the boxes, and the containers by their numbers."""
        return bool(self.constraints) or self.has_objectives

    @property
    def sign(self) -> int:
        """The factor that makes the objective one to minimise."""
        return 1 if self.minimise else self.goal.sign

    def items(self) -> Ints:
        """The row of each single box, in rank order: by id where ids are numbers, else by row."""
        boxes = self.boxes
        numbered = boxes.ids.dtype.kind == "i"
        order = np.argsort(boxes.ids, kind="stable") if numbered else np.arange(len(boxes))
        return np.repeat(order, boxes.quantity[order])

    def barred_from(self, container: int) -> Bools:
        """The boxes that fit a type of container, but pass its door in none of their turns."""
        boxes, door = self.boxes, self.containers[container].door
        if door is None or not self.goal.has_door:
            return np.zeros(len(boxes), bool)
        opening = [OPEN, *(int(exact(side) * self.scale + Fraction(1, 10**6)) for side in door)]
        if boxes.sides.max(initial=0) <= min(opening):
            return np.zeros(len(boxes), bool)
        fits, passes = (
            fitting_turns(boxes.sides, boxes.turns, room) > 0
            for room in (self.rooms[container].tolist(), opening)
        )
        is_inside = np.isin(np.arange(len(boxes)), self.fixed.box if self.fixed else ())
        return np.asarray(fits & ~passes & ~is_inside)

    def turns_in(self, container: int) -> Bytes:
        """Each box's distinct turns that fit a type; none if it is too heavy or misses the door."""
        if container not in self._turns:
            boxes = self.boxes
            fitting = fitting_turns(boxes.sides, boxes.turns, self.rooms[container].tolist())
            fitting[boxes.weight > capacity(self.containers[container].max_weight)] = 0
            fitting[self.barred_from(container)] = 0
            self._turns[container] = fitting
        return self._turns[container].copy()

    @cached_property
    def _turns(self) -> dict[int, Bytes]:
        return {}

    @cached_property
    def worth(self) -> Floats:
        """What each box adds to the objective of load."""
        if self.options.maximise == "count":
            return np.ones(len(self.boxes))
        volume = self.boxes.sides.prod(axis=1, dtype=float) / float(self.scale) ** 3
        return np.where(self._by_volume, volume, self.boxes.value)

    @property
    def _by_volume(self) -> NDArray[np.bool_]:
        return np.isnan(self.boxes.value) | (self.options.maximise == "volume")

    def worth_of(self, counts: Ints) -> Fraction:
        """The exact objective of loading this many of each box."""
        if self.options.maximise == "count":
            return Fraction(int(counts.sum()))
        plain = self._by_volume
        volume = Fraction(exact_volume(self.boxes.sides[plain], counts[plain]), self.scale**3)
        return volume + exact_sum(self.boxes.value[~plain], counts[~plain])

    @cached_property
    def worth_unit(self) -> Fraction:
        """Every objective of load is a whole multiple of this."""
        if self.options.maximise == "count":
            return Fraction(1)
        plain = self._by_volume
        volume = math.gcd(*self.boxes.sides[plain].astype(object).prod(axis=1))
        values = map(exact, np.unique(self.boxes.value[~plain]))
        return common_unit([Fraction(volume, self.scale**3), *values])

    def rescaled(self, scale: int) -> "Problem":
        """The same problem on a finer grid."""
        factor = scale // self.scale
        fixed = self.fixed and self.fixed._replace(
            corner=self.fixed.corner * factor, size=self.fixed.size * factor
        )
        finer = replace(self.boxes, sides=self.boxes.sides * factor, scale=scale)
        rooms = np.where(self.rooms == OPEN, OPEN, self.rooms.clip(max=MAX_SIDE) * factor)
        return derived(self, boxes=finer, rooms=rooms, fixed=fixed)

    def __getstate__(self) -> dict[str, Any]:
        """Without what was worked out from the rest."""
        cached = (
            name for name, member in vars(Problem).items() if isinstance(member, cached_property)
        )
        return {name: self.__dict__[name] for name in self.__dict__.keys() - set(cached)}

    def __repr__(self) -> str:
        containers = ", ".join(map(str, self.containers))
        return f"<Problem: {self.goal}, {self.count:,} boxes, {containers}>"


def _as_tuple(given: Any) -> tuple[Any, ...]:
    return (given,) if callable(given) or isinstance(given, str) else tuple(given or ())


def _with_defaults(boxes: Boxes, options: Options) -> Boxes:
    """Give the options' rotation and clearance to the boxes that state none."""
    usual: Any = np.uint8(turn_mask(options.rotation))
    if boxes.states("drum") and options.rotation == "any":
        usual = np.where(boxes.drum, np.uint8(turn_mask("upright")), usual)
    columns = {"turns": np.where(boxes.turns == UNSTATED, usual, boxes.turns)}
    if options.clearance:
        columns["clearance"] = np.where(boxes.clearance > 0, boxes.clearance, options.clearance)
    return unchecked(boxes, **columns)


def units_of(boxes: Boxes, container: Container) -> tuple[str, str]:
    """The units of length and of weight, by the boxes' table or else by a container."""
    reading = boxes.origin.reading or Reading("")
    return reading.unit or container.unit or "", reading.weight_unit or container.weight_unit or ""


def derived(problem: Problem, **changes: Any) -> Problem:
    """Make a problem from another. Whatever attribute or option is not named is carried over."""
    if options := {name: changes.pop(name) for name in KEPT_OPTIONS if name in changes}:
        changes["options"] = replace(problem.options, **options)
    if unknown := changes.keys() - problem.__getstate__().keys():
        raise AttributeError(f"a problem has no {', '.join(unknown)}")
    other = copy.copy(problem)
    other.__dict__.update(changes, goal=Goal(changes.get("goal", problem.goal)))
    if "containers" in changes and "rooms" not in changes:
        other.rooms = _rooms(other.containers, other.scale)
    return other


def goal_alone(problem: Problem) -> Problem:
    """The problem without its objectives."""
    return derived(problem, prefer=(), minimise=None) if problem.has_objectives else problem


def geometry_alone(problem: Problem) -> Problem:
    """The problem for what cannot keep physics: without it, unless the user has asked for it."""
    if not (problem.is_physics_implied and problem.options.physics):
        return problem
    return derived(problem, physics=False, is_physics_waived=True)


def with_quantity(problem: Problem, quantity: Ints, **changes: Any) -> Problem:
    """The problem with other numbers of copies."""
    return derived(problem, boxes=replace(problem.boxes, quantity=quantity), **changes)


def _rooms(containers: Sequence[Container], scale: int) -> Ints:
    rooms = [[*(int(side * scale) for side in c.sides), OPEN][:3] for c in containers]
    for room, container in zip(rooms, containers, strict=True):
        room[:2] = (side - 2 * math.ceil(container.inset * scale) for side in room[:2])
    return np.array(rooms, np.int64)


def with_longer_carton(problem: Problem, more: int) -> Problem:
    """Lengthen each side of the container that stands in for none, by so many steps."""
    side = in_units(min(int(problem.rooms.max()) + more, MAX_SIDE), problem.scale)
    return derived(problem, containers=(Container(side, side, side),))


def _ample_carton(boxes: Boxes) -> Container:
    """All boxes fit in one row along any of its sides."""
    gaps = np.ceil(boxes.clearance * boxes.scale).max(initial=0)
    row = (boxes.sides.max(axis=1, initial=0) + gaps) @ boxes.quantity
    side = in_units(int(min(max(row, 1), MAX_SIDE)), boxes.scale)
    return Container(side, side, side)
