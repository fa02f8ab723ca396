"""The variables of an exact model, and the means to state constraints on them in either library."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.core.numbers import plain
from sleighpack.models.exact.instance import Instance, Item, Limits, Triple
from sleighpack.models.overlap import precedes
from sleighpack.runtime.budget import Budget


class Literal(NamedTuple):
    """As a condition of `add_any`: a binary has this value."""

    binary: Any
    value: int = 1


@dataclass(frozen=True, eq=False)
class BoxVariables:
    """One box: variables and linear expressions of the model's library, or plain numbers.

    Lengths count in 1 / problem.scale.
    """

    x: Any
    y: Any
    z: Any
    length: Any
    width: Any
    height: Any
    #: 1 if the box is packed, and the number of its container from 0.
    packed: Any
    container: Any
    #: A binary for each container, and one for each of `turns`, its distinct sizes.
    inside: Sequence[Any]
    turned: Sequence[Any]
    turns: Sequence[Triple]
    id: Any
    #: Its row of `problem.goods`, and its number among the copies of all boxes.
    row: int
    single: int
    #: The containers that it may be in, as places in `inside` and as values of `container`.
    slots: Sequence[int]
    numbers: Sequence[int]
    #: Whether it can move, may be left out, and needs no support.
    free: bool
    optional: bool
    anchored: bool
    #: The range of its corner, the furthest that it can end, and its least size, by axis.
    least: Sequence[int]
    most: Sequence[int]
    reach: Sequence[int]
    shortest: Sequence[int]
    #: As a rule sees them, but that `sides` and `volume` count in steps.
    weight: float = 0
    value: float = 0
    sides: Sequence[int] = ()

    @property
    def volume(self) -> int:
        """The product of its sides."""
        return math.prod(self.sides)

    @property
    def start(self) -> tuple[Any, Any, Any]:
        """The lowest corner."""
        return self.x, self.y, self.z

    @property
    def size(self) -> tuple[Any, Any, Any]:
        """The sides as placed."""
        return self.length, self.width, self.height

    @property
    def end(self) -> tuple[Any, Any, Any]:
        """The highest corner."""
        return self.x + self.length, self.y + self.width, self.z + self.height


class Builder(ABC):
    """What the CP-SAT model and the PuLP model share: boxes, containers and ways to relate them."""

    LIMITS: ClassVar[Limits]
    #: The largest whole number that a rule should use as a factor.
    precision: int
    #: The library's own model.
    model: Any

    _budget: Budget | None = None

    @contextmanager
    def _building_within(self, budget: Budget) -> Iterator[None]:
        self._budget = budget
        yield
        self._budget = None

    def _look_at_the_time(self) -> None:
        if self._budget is not None and self._budget.spent:
            raise TimeoutError

    def _build(self, data: Instance, tight: bool) -> None:
        """`tight` ranges leave out the corners at which a box cannot end within its container."""
        self.problem, self.slots, self.numbers = data.problem, data.slots, data.numbers
        #: For variables that several rules use.
        self.shared: dict[Any, Any] = {}
        self._data, self._names = data, 0
        self.model = self._new_model()
        counted = data.problem.goal.pays or data.problem.fixed or data.problem.has_user_functions
        #: A binary for each container: whether it is used. Empty where nothing depends on that.
        self.used = (
            [self.integer(0, 1, f"used_{k}") for k in range(len(data.slots))] if counted else []
        )
        ids = data.problem.goods.ids.tolist()
        things = [
            self._free(i, item, ids[item.row], tight)
            if item.corner is None
            else self._anchored(item, item.corner, ids[item.row])
            for i, item in enumerate(data.items)
        ]
        given, worth = data.problem.boxes, data.problem.worth
        self.boxes: Sequence[BoxVariables] = [
            replace(
                t,
                weight=plain(given.weight[t.row]),
                value=plain(worth[t.row]),
                sides=tuple(given.sides[t.row].tolist()),
            )
            for t in things
            if t.single >= 0
        ]
        self.obstacles: Sequence[BoxVariables] = [thing for thing in things if thing.single < 0]

    @cached_property
    def labels(self) -> dict[int, str]:
        """For each single box, its part in the names of its variables: its id, and its copy."""
        return {}

    def _label(self, item: Item, id: Any) -> str:
        plain_id = re.sub(r"[^A-Za-z0-9]", "", str(id))[:40]
        taken, names = set(self.labels.values()), (f"{plain_id}_{copy}" for copy in count(1))
        return self.labels.setdefault(
            item.single, next(name for name in names if name not in taken)
        )

    def _free(self, i: int, item: Item, id: Any, tight: bool) -> BoxVariables:
        data, label = self._data, self._label(item, id)
        turned = [self.integer(0, 1, f"turn_{label}_{t}") for t in range(len(item.turns))]
        self._exactly_one(turned)
        inside = [self.integer(0, 1, f"inside_{label}_{k}") for k in range(len(data.slots))]
        lengths = [list(lengths_along) for lengths_along in zip(*item.turns, strict=True)]
        shortest = list(map(min, lengths))
        most = [
            max(e - (s if tight else 0), f)
            for e, s, f in zip(data.extent, shortest, data.floor, strict=True)
        ]
        reach = [max(e, f + s) for e, s, f in zip(data.extent, shortest, data.floor, strict=True)]
        fits = reach == data.extent
        x, y, z = (
            self._coordinate(i, a, data.floor[a], most[a], f"{name}_{label}")
            for a, name in enumerate("xyz")
        )
        length, width, height = (self._one_of(axis_lengths, turned) for axis_lengths in lengths)
        slots = item.slots if fits else []
        container = sum(
            number * binary for number, binary in zip(data.numbers, inside, strict=True)
        )
        return BoxVariables(
            x, y, z, length, width, height, sum(inside), container, inside, turned, item.turns, id,
            item.row, item.single, slots, [data.numbers[slot] for slot in slots], True,
            item.optional, False, data.floor, most, reach, shortest,
        )  # fmt: skip

    def _anchored(self, item: Item, corner: Triple, id: Any) -> BoxVariables:
        """An obstacle of every container is there only if the container is used."""
        inside: list[Any] = [0] * len(self.slots)
        for slot in item.slots:
            inside[slot] = self.used[slot] if item.optional else 1
        numbers = [self.numbers[item.slots[0]] if item.outside is None else item.outside]
        size = item.turns[0]
        end = [low + side for low, side in zip(corner, size, strict=True)]
        return BoxVariables(
            *corner, *size, sum(inside) if item.slots else 1, numbers[0], inside, [1], item.turns,
            id, item.row, item.single, item.slots, numbers, False, False, item.anchored, corner,
            corner, end, size,
        )  # fmt: skip

    def box(self, id: object, copy: int = 1) -> BoxVariables:
        """The variables of a box, by its id; its copies count from 1."""
        copies = [box for box in self.boxes if str(box.id) == str(id)]
        if not 1 <= copy <= len(copies):
            raise InputError(
                f"the model has {len(copies)} boxes with the id {id!r}, so no copy {copy}"
            )
        return copies[copy - 1]

    def integer(self, low: int, high: int, name: str = "") -> Any:
        """A new variable that takes the whole numbers from `low` to `high`."""
        self._look_at_the_time()
        self._names += not name
        return self._integer(low, high, name or f"v_{self._names}")

    def add_any(self, *options: Any) -> None:
        """Demand at least one of some linear constraints. A list among them means all of its own.

        Plain truth values may stand for constraints. In a MILP, each big-M is the least that the
        variables' bounds allow.
        """
        literals, groups = [], []
        for option in options:
            if isinstance(option, Literal):
                literals.append(option)
                continue
            parts = list(option) if isinstance(option, list | tuple) else [option]
            if not any(_is_truth(part) and not part for part in parts):
                groups.append([part for part in parts if not _is_truth(part)])
        if any(not group for group in groups):
            return
        if len(groups) == 1 and not literals:
            for part in groups[0]:
                self.add(part)
            return
        if len(groups) == 1 and len(literals) == 1:
            conditions = [Literal(literals[0].binary, 1 - literals[0].value)]
        else:
            conditions = [Literal(self.integer(0, 1)) for _ in groups]
            self._clause(literals + conditions)
        for group, condition in zip(groups, conditions, strict=True):
            for part in group:
                self._enforce(part, condition)

    def product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any:
        """An expression that equals the product of two, each from 0 to its most."""
        if isinstance(first, int) or isinstance(second, int):
            return first * second
        self.LIMITS.hold(
            "a product of lengths and weights", most_first * most_second, self.LIMITS.total
        )
        if most_first > 1:
            return self._product(first, most_first, second, most_second)
        result, binary = self.integer(0, most_second), self.integer(0, 1)
        self.add(binary == first)
        self.add_any(Literal(binary, 0), result == second)
        self.add_any(Literal(binary, 1), result <= 0)
        return result

    def pairs(self) -> Iterator[tuple[BoxVariables, BoxVariables]]:
        """Each two boxes or obstacles that may share a container, of which at least one is free."""
        things = [thing for thing in (*self.boxes, *self.obstacles) if thing.slots]
        anchored = [thing for thing in things if not thing.free]
        free = [thing for thing in things if thing.free]
        for k, a in enumerate(free):
            self._look_at_the_time()
            slots = set(a.slots)
            yield from (
                (a, b) for b in (*free[k + 1 :], *anchored) if not slots.isdisjoint(b.slots)
            )

    def before(self, a: BoxVariables, b: BoxVariables, axis: int) -> Literal | bool:
        """A condition for `add_any`: a ends before b starts, along an axis."""
        if (known := precedes(a, b, axis)) is not None:
            return known
        if (a, b, axis) not in self.shared:
            named = min(a.single, b.single) >= 0
            binary = self.integer(
                0, 1, f"before_{'xyz'[axis]}_{a.single}_{b.single}" if named else ""
            )
            excess = a.start[axis] + a.size[axis] - b.start[axis]
            self._at_most_zero(excess, a.reach[axis] - b.least[axis], Literal(binary))
            self.shared[a, b, axis] = Literal(binary)
        return self.shared[a, b, axis]  # type: ignore[no-any-return]

    def beside(self, a: BoxVariables, b: BoxVariables, *axes: int) -> list[Literal | bool]:
        """Conditions, one of which can hold if the two do not overlap along one of the axes."""
        return [self.before(p, q, axis) for axis in axes for p, q in ((a, b), (b, a))]

    def elsewhere(self, a: BoxVariables, b: BoxVariables) -> list[Literal | bool]:
        """Conditions, one of which can hold if the two are not in one container."""
        common = sorted(set(a.slots) & set(b.slots))
        if len(common) <= 1:
            return [_is_zero(box.inside[common[0]]) for box in (a, b)] if common else [True]
        if (key := frozenset((a, b))) not in self.shared:
            self.shared[key] = apart = Literal(self.integer(0, 1))
            for slot in common:
                self.add_any(
                    Literal(apart.binary, 0), _is_zero(a.inside[slot]), _is_zero(b.inside[slot])
                )
        return [self.shared[key]]

    def _total(self, parts: Sequence[Any]) -> Any:
        """Add up many expressions at once."""
        return sum(parts)

    def _coordinate(self, box: int, axis: int, least: int, most: int, name: str) -> Any:
        return self.integer(least, most, name)

    def _one_of(self, lengths: list[int], picks: Sequence[Any]) -> Any:
        if len(set(lengths)) == 1:
            return lengths[0]
        return sum(length * pick for length, pick in zip(lengths, picks, strict=True))

    def _exactly_one(self, binaries: list[Any]) -> None:
        self.add(sum(binaries) == 1)

    def _at_most_zero(self, excess: Any, most: int, when: Literal) -> None:
        """`excess`, which is never above `most`, is 0 or less when a literal holds."""
        self._enforce(excess <= 0, when)

    @abstractmethod
    def add(self, constraint: Any) -> None:
        """Add a linear constraint on the variables, or a plain truth value."""

    @abstractmethod
    def _new_model(self) -> Any: ...

    @abstractmethod
    def _integer(self, low: int, high: int, name: str) -> Any: ...

    @abstractmethod
    def _clause(self, literals: list[Literal]) -> None: ...

    @abstractmethod
    def _enforce(self, constraint: Any, when: Literal) -> None: ...

    @abstractmethod
    def _product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any: ...


def _is_truth(option: Any) -> bool:
    return isinstance(option, bool | np.bool_)


def _is_zero(binary: Any) -> Literal | bool:
    return not binary if isinstance(binary, int) else Literal(binary, 0)
