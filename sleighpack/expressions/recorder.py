"""The model that a rule or an objective is called with. It solves nothing, and only records."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, overload

import numpy as np

from sleighpack.core.errors import InputError, UnsupportedError
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, TURNED
from sleighpack.expressions.formula import (
    COST,
    HOLDS,
    MAXIMUM,
    STRIDE,
    Formula,
    Node,
    Option,
    written_out,
)
from sleighpack.expressions.linear import Condition, Inequality, Linear, NotLinearError
from sleighpack.expressions.rounding import Recording

#: The most boxes under a rule of one's own, and the most terms in the rule's inequalities.
MOST_BOXES = 5000
MOST_TERMS = 12_000_000


_NOTHING = Linear((), ())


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
        boxes, first = problem.boxes, single * STRIDE

        def in_units(sides: Any) -> tuple[float, ...]:
            return tuple(plain(int(side) / problem.scale) for side in sides)

        self.id = boxes.ids[row : row + 1].tolist()[0]
        self.weight, self.value = plain(float(boxes.weight[row])), plain(float(problem.worth[row]))
        self.sides, self.turns = in_units(boxes.sides[row]), list(map(in_units, turns))
        self.volume = math.prod(self.sides)
        self.start = tuple(Linear((first + k,)) for k in range(3))
        #: How far from the wall the room of its container begins.
        self.inset: Any = 0
        if problem.insets.any():
            insets = np.repeat(
                problem.insets / problem.scale, np.diff(clauses.first_numbers(problem))
            )
            inset = Linear((first + PACKED,)) * insets[0]
            if np.ptp(insets):
                inset = Linear(
                    tuple(range(first + INSIDE, first + INSIDE + containers)),
                    tuple(insets.tolist()),
                )
            self.inset = inset
            self.start = self.start[0] + inset, self.start[1] + inset, self.start[2]
        self.x, self.y, self.z = self.start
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
    """What a rule or an objective of one's own is called with.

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
        self._calls = self._size = 0
        self._nodes, self._is_plain = [Node(COST, ())], True
        #: For each condition that no clause can state, whether it holds.
        self._rest: list[Linear] = []

    @property
    def cost(self) -> Linear:
        """The goal's own objective; for load, the negative of the value."""
        self._is_plain = False
        return Linear((~0,))

    def _node(self, sort: int, options: Sequence[Option]) -> Linear:
        self._nodes.append(Node(sort, options))
        self._is_plain = False
        self._size += sum(len(row[0]) for option in options for row in option)
        if self._size > MOST_TERMS:
            raise UnsupportedError(f"it has more than the limit of {MOST_TERMS:,} terms")
        return Linear((~(len(self._nodes) - 1),))

    def maximum(self, expressions: Iterable[Linear | float]) -> Linear:
        """The greatest of some expressions or numbers."""
        if isinstance(expressions, Linear) or not (parts := [_NOTHING + e for e in expressions]):
            raise NotLinearError("maximum and minimum take a list of one or more expressions")
        return self._node(MAXIMUM, [tuple(part._below_zero() for part in parts)])

    def minimum(self, expressions: Iterable[Linear | float]) -> Linear:
        """The least of some expressions or numbers."""
        return -self.maximum(
            expressions if isinstance(expressions, Linear) else (-e for e in expressions)
        )

    def absolute(self, expression: Linear | float) -> Linear:
        """The distance of an expression from 0."""
        return self.maximum([expression, -expression])

    def holds(self, *conditions: Any) -> Linear:
        """1 if at least one of the conditions holds, and else 0. It takes what `add_any` does."""
        return self._node(
            HOLDS, [option for condition in conditions for option in _options(condition)]
        )

    @cached_property
    def containers(self) -> list[Any]:
        """Each single container that the boxes may go into."""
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
        rows = () if self._is_plain else (row for option in options for row in option)
        if all(min(row[0], default=0) >= 0 for row in rows):
            self._add_clause(options)
        elif None in (every := [written_out(option, self._nodes) for option in options]):
            self._rest.append(self._node(HOLDS, options))
        elif len(options := [option for alternative in every for option in alternative or ()]) == 1:
            for row in options[0]:  # Each then speaks of few boxes, which the search is best at.
                self._add_clause([(row,)])
        else:
            self._add_clause(options)

    def _add_clause(self, options: list[Option]) -> None:
        for option in options:
            if not all(row[0] for row in option):  # Rows of plain numbers are decided now.
                if any(not row[0] and (row[2] < 0 or (row[3] and row[2] == 0)) for row in option):
                    continue
                option = tuple(row for row in option if row[0])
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
            options = [option + alternative for option in options for alternative in _options(part)]
        return options
    raise NotLinearError("add and add_any take comparisons, such as box.z <= 0, or True or False")


def _recording(model: RuleModel) -> Recording:
    variables, factor = np.frombuffer(model._variables, np.int64), np.frombuffer(model._factors)
    bound = np.array(model._bounds)
    if not np.isfinite(factor).all() or np.isnan(bound).any():
        raise InputError("it holds a factor or a bound that is not a number")
    broken = _NOTHING + len(model._rest) - sum(model._rest)
    short = factor.clip(-1e30, 1e30).astype(np.float32)
    return Recording(
        np.array(model._options, np.int64),
        np.array(model._rows, np.int64),
        np.array(model._terms, np.int64),
        bound,
        np.array(model._strict, bool),
        (variables // STRIDE).astype(np.int32),
        (variables % STRIDE).astype(np.int32),
        short if (short == factor).all() else factor,
        is_idle=not model._calls,
        rest=Formula(model._nodes, [broken._below_zero()]) if model._rest else None,
    )


@contextmanager
def _calling(what: str, problem: Problem) -> Iterator[None]:
    if problem.count > MOST_BOXES:
        raise UnsupportedError(
            f"{what} cannot be kept for {problem.count:,} boxes; the limit is {MOST_BOXES:,}"
        )
    try:
        yield
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
    except Exception as error:
        raise InputError(f"{what} failed: {type(error).__name__}: {error}") from error


def record(problem: Problem, function: Callable[[Any], object], name: str) -> Recording:
    """Call a rule, and keep what it demands."""
    with _calling(f"the rule {name}", problem):
        if isinstance(function(model := RuleModel(problem)), Condition):
            raise InputError("it returns a condition; pass that to model.add")
        return _recording(model)


def record_objectives(
    problem: Problem, named: Sequence[tuple[str, Callable[[Any], Any]]]
) -> Formula:
    """Call objectives, and keep what they return."""
    model, roots = None, []
    for name, function in named:
        with _calling(f"the objective {name}", problem):
            found = function(model := model or RuleModel(problem))
            if model._calls:
                raise InputError("it adds a constraint, which only a rule may")
            if found is None or isinstance(found, Condition):
                raise InputError(
                    "it must return an expression; model.holds makes one of a condition"
                )
            roots.append((_NOTHING + found)._below_zero())
    return Formula(model._nodes if model else [], roots)
