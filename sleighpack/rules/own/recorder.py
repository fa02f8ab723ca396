"""The model that a rule of one's own is called with. It solves nothing, and only records."""

import math
from array import array
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from sleighpack.core.errors import InputError, UnsupportedError
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.rules.own import clauses
from sleighpack.rules.own.clauses import CONTAINER, INSIDE, PACKED, TURNED
from sleighpack.rules.own.linear import Condition, Inequality, Linear, NotLinearError
from sleighpack.rules.own.rounding import Recording

#: The most boxes under a rule of one's own, and the most terms in the rule's inequalities.
MOST_BOXES = 5000
MOST_TERMS = 12_000_000
#: A variable is its box times this, plus its attribute.
_STRIDE = 1 << 32


class _Inside(Sequence[Linear]):
    """A binary for each container, made when it is asked for."""

    def __init__(self, first: int, count: int) -> None:
        self._variables = range(first + INSIDE, first + INSIDE + count)

    def __len__(self) -> int:
        return len(self._variables)

    @overload
    def __getitem__(self, index: int) -> Linear: ...
    @overload
    def __getitem__(self, index: slice) -> list[Linear]: ...
    def __getitem__(self, index: int | slice) -> Linear | list[Linear]:
        if isinstance(index, slice):
            return [Linear((variable,)) for variable in self._variables[index]]
        return Linear((self._variables[index],))


class RuleBox:
    """One copy of a box, as a rule sees it. Lengths are in the problem's own unit.

    Numbers: `id`, `weight`, `value`, `volume`, `sides` as they were given, and `turns`, the sizes
    that it may take. Variables, all 0 for a box that is left out: `x`, `y`, `z`, `length`, `width`,
    `height` (also as the triples `start`, `size` and `end`), `packed`, `container` (from 0), a
    binary in `inside` for each container, and one in `turned` for each of the turns.
    """

    def __init__(
        self, problem: Problem, row: int, single: int, turns: list[Any], containers: int
    ) -> None:
        boxes, first = problem.boxes, single * _STRIDE

        def in_units(sides: Any) -> tuple[float, ...]:
            return tuple(plain(int(side) / problem.scale) for side in sides)

        self.id = boxes.ids[row : row + 1].tolist()[0]
        self.weight, self.value = plain(float(boxes.weight[row])), plain(float(problem.worth[row]))
        self.sides, self.turns = in_units(boxes.sides[row]), list(map(in_units, turns))
        self.volume = math.prod(self.sides)
        self.x, self.y, self.z = self.start = tuple(Linear((first + k,)) for k in range(3))
        self.length, self.width, self.height = self.size = tuple(
            Linear((first + k,)) for k in range(3, 6)
        )
        self.end = tuple(start + size for start, size in zip(self.start, self.size, strict=True))
        self.packed, self.container = Linear((first + PACKED,)), Linear((first + CONTAINER,))
        self.turned = [Linear((first + TURNED + t,)) for t in range(len(turns))]
        self.inside = _Inside(first, containers) if containers > 1 else [self.packed]

    def __repr__(self) -> str:
        return f"<box {self.id}>"


class RuleModel:
    """What a rule of one's own is called with.

    `boxes` has a `RuleBox` for every copy of every box, and `containers` the `Container` behind
    each number that a box's `container` can take.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        turns, count = clauses.turns_of(problem), int(clauses.first_numbers(problem)[-1])
        rows = np.repeat(np.arange(len(problem.boxes)), problem.boxes.quantity).tolist()
        self.boxes = [RuleBox(problem, row, k, turns[row], count) for k, row in enumerate(rows)]
        self._options, self._rows, self._terms = array("q", [0]), array("q", [0]), array("q", [0])
        self._variables, self._factors = array("q"), array("d")
        self._bounds, self._strict = array("d"), array("b")
        self._calls = 0

    @cached_property
    def containers(self) -> list[Any]:
        counts = np.diff(clauses.first_numbers(self.problem)).tolist()
        return [
            c
            for c, count in zip(self.problem.containers, counts, strict=True)
            for _ in range(count)
        ]

    def box(self, id: object, copy: int = 1) -> RuleBox:
        """The box with an id; its copies count from 1."""
        copies = [box for box in self.boxes if str(box.id) == str(id)]
        if not 1 <= copy <= len(copies):
            raise InputError(f"there are {len(copies)} boxes with the id {id!r}, so no copy {copy}")
        return copies[copy - 1]

    def add(self, condition: Any) -> None:
        """Demand a comparison of linear expressions, or a plain truth value."""
        self.add_any(condition)

    def add_any(self, *conditions: Any) -> None:
        """Demand at least one of the conditions. A list among them means all that it holds."""
        self._calls += 1
        options: list[tuple[Inequality, ...]] = []
        for condition in conditions:
            options += condition.options if type(condition) is Condition else _options(condition)
        if () in options:
            return
        for option in options:
            for variables, factors, bound, strict in option:
                self._variables.extend(variables)
                self._factors.extend(factors)
                self._terms.append(len(self._variables))
                self._bounds.append(bound)
                self._strict.append(strict)
            self._rows.append(len(self._bounds))
        self._options.append(len(self._rows) - 1)
        if len(self._variables) > MOST_TERMS:
            raise UnsupportedError(f"it has more than the limit of {MOST_TERMS:,} terms")


def _options(condition: Any) -> Sequence[tuple[Inequality, ...]]:
    if isinstance(condition, Condition):
        return condition.options
    if isinstance(condition, bool | np.bool_):
        return [()] if condition else []
    if isinstance(condition, list | tuple):
        options: list[tuple[Inequality, ...]] = [()]
        for part in condition:
            options = [option + own for option in options for own in _options(part)]
        return options
    raise NotLinearError("add and add_any take comparisons, such as box.z <= 0, or True or False")


def _recording(model: RuleModel) -> Recording:
    variables, factor = np.frombuffer(model._variables, np.int64), np.frombuffer(model._factors)
    bound = np.array(model._bounds)
    if not np.isfinite(factor).all() or np.isnan(bound).any():
        raise InputError("it holds a factor or a bound that is not a number")
    short = factor.clip(-1e30, 1e30).astype(np.float32)
    return Recording(
        np.array(model._options, np.int64),
        np.array(model._rows, np.int64),
        np.array(model._terms, np.int64),
        bound,
        np.array(model._strict, bool),
        (variables // _STRIDE).astype(np.int32),
        (variables % _STRIDE).astype(np.int32),
        short if (short == factor).all() else factor,
        is_idle=not model._calls,
    )


def record(problem: Problem, function: Callable[[Any], object], name: str) -> Recording:
    """Call a rule, and keep what it demands."""
    if problem.count > MOST_BOXES:
        raise UnsupportedError(
            f"the rule {name} cannot be kept for {problem.count:,} boxes; "
            f"the limit is {MOST_BOXES:,}"
        )
    model = RuleModel(problem)
    try:
        if isinstance(function(model), Condition):
            raise InputError("it returns a condition; pass that to model.add")
        return _recording(model)
    except InputError as error:
        raise type(error)(f"the rule {name}: {error}") from None
    except Exception as error:
        raise InputError(f"the rule {name} failed: {type(error).__name__}: {error}") from error
