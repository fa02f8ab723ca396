"""The model's variables, objective and solution, apart from any one library."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.core.geometry import settle
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import Outcome, Run
from sleighpack.core.verdicts import result_of
from sleighpack.models.exact import constraints
from sleighpack.models.exact.instance import Instance, Limits
from sleighpack.models.solvers import Answer
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import now

STRENGTHS = ("plain", "valid", "reduced")


@dataclass(frozen=True)
class BoxVariables:
    """Variables and linear expressions of the model's library.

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
    #: A binary for each container, and one for each distinct orientation.
    inside: Sequence[Any]
    turned: Sequence[Any]

    @property
    def start(self) -> tuple[Any, Any, Any]:
        return self.x, self.y, self.z

    @property
    def size(self) -> tuple[Any, Any, Any]:
        return self.length, self.width, self.height


class Model(ABC):
    """Build it, add constraints of your own with `add`, and `solve`.

    `strength` is plain (the bare model), valid (with what no packing violates, so that any
    constraint may be added) or reduced (also with what only keeps some optimum, such as symmetry
    breaking: add nothing to it). A reduced model looks only for packings that beat `start`.
    """

    LIMITS: ClassVar[Limits]
    #: The library's own model.
    model: Any

    def __init__(
        self, problem: Problem, strength: str = "valid", start: Packing | None = None
    ) -> None:
        if strength not in STRENGTHS:
            raise InputError(f"the strength is {strength!r}; it must be plain, valid or reduced")
        self._strong, self._reduced = strength != "plain", strength == "reduced"
        self._start = start if self._reduced else None
        self._data = data = Instance(problem, self.LIMITS, self._reduced, start)
        self._true_turns = list(data.turns)
        if self._reduced and len(problem.containers) == 1:
            data.enlarge()
        self.model = self._new_model()
        #: A binary for each container of the goal bins: whether it is used.
        self.used = [
            self._integer(0, 1, f"used_{k}")
            for k in range(len(data.slots) * (problem.goal == "bins"))
        ]
        #: The height of the stack, for the goals sleigh and height.
        self.top: Any = self._integer(0, data.extent[2], "top") if problem.stacks else None
        self.boxes = [self._box_variables(i) for i in range(data.count)]
        self._objective = constraints.add_all(self)
        self._optimise(self._objective, problem.goal == "load")
        if data.ceiling is not None:
            self._limit(data.ceiling, strictly=True)

    def _box_variables(self, i: int) -> BoxVariables:
        data, turns = self._data, self._data.turns[i]
        turned = [self._integer(0, 1, f"turn_{i}_{t}") for t in range(len(turns))]
        inside = [self._integer(0, 1, f"inside_{i}_{k}") for k in range(len(data.slots))]
        starts, sizes = [], []
        for axis, name in enumerate("xyz"):
            lengths = [turn[axis] for turn in turns]
            most = max(data.extent[axis] - min(lengths) * self._strong, 0)
            starts.append(self._coordinate(i, axis, most, f"{name}_{i}"))
            sizes.append(self._one_of(lengths, turned))
        container = sum(k * binary for k, binary in enumerate(inside))
        return BoxVariables(*starts, *sizes, sum(inside), container, inside, turned)  # type: ignore[call-arg]

    def box(self, id: object, copy: int = 1) -> BoxVariables:
        """The variables of a box, by its id; its copies count from 1."""
        ids = self._data.problem.boxes.ids[self._data.rows]
        copies = [box for box, name in zip(self.boxes, ids, strict=True) if str(name) == str(id)]
        if not 1 <= copy <= len(copies):
            raise InputError(
                f"the model has {len(copies)} boxes with the id {id!r}, so no copy {copy}"
            )
        return copies[copy - 1]

    def _limit(self, value: Fraction, strictly: bool) -> None:
        """The objective must beat a value; or, if not `strictly`, it cannot beat it."""
        steps = value / self._data.unit
        if (self._data.problem.goal == "load") == strictly:
            self.add(self._objective >= (math.floor(steps) + 1 if strictly else math.ceil(steps)))
        else:
            self.add(self._objective <= (math.ceil(steps) - 1 if strictly else math.floor(steps)))

    def _packing(self) -> Packing:
        data, placed = self._data, []
        for row, box, turns in zip(data.rows, self.boxes, self._true_turns, strict=True):
            if any(inside := [self._value(binary) for binary in box.inside]):
                size = turns[[self._value(binary) for binary in box.turned].index(1)]
                placed.append([row, *map(self._value, box.start), *size, inside.index(1)])
        table = np.array(placed, np.int64).reshape(-1, 8)
        columns = table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7]
        packing = Packing(*columns, data.slots, data.problem.scale)
        if self._reduced and data.problem.goal != "sleigh":
            settle(packing.corner, packing.size, packing.container)
        return packing

    def _outcome(self, run: Run, **options: Any) -> Outcome:
        data = self._data
        if run.bound is not None:
            self._limit(run.bound, strictly=False)
        answer = self._run(run, **options)
        packing = self._packing() if answer.found else self._start
        if answer.proved and not answer.found:
            return Outcome(packing, data.ceiling, infeasible=packing is None)
        if answer.bound is None:
            return Outcome(packing)
        sign = -1 if data.problem.goal == "load" else 1
        slack = 0.5 if answer.proved else self._TOLERANCE
        steps = math.ceil(sign * answer.bound - slack)
        if data.ceiling is not None:
            steps = min(steps, int(sign * data.ceiling / data.unit))
        return Outcome(packing, sign * steps * data.unit)

    def solve(
        self, time_limit: float = 10, *, workers: int | None = None, seed: int = 0, **options: Any
    ) -> Result:
        """A checked result. Its status and bound hold for the problem with your constraints."""
        began = now()
        outcome = self._outcome(Run(Budget.of(time_limit), workers or cores(), seed), **options)
        return result_of(self._data.problem, outcome, None, self.LIMITS.name, seconds=now() - began)

    #: How far the library's dual bound may be off, in steps of the objective.
    _TOLERANCE: ClassVar[float] = 0.0

    def _coordinate(self, box: int, axis: int, most: int, name: str) -> Any:
        return self._integer(0, most, name)

    def _one_of(self, lengths: list[int], picks: list[Any]) -> Any:
        if len(set(lengths)) == 1:
            return lengths[0]
        return sum(length * pick for length, pick in zip(lengths, picks, strict=True))

    def _add_extras(self) -> None:  # noqa: B027
        """Valid constraints that only this library can state."""

    @abstractmethod
    def add(self, constraint: Any) -> None:
        """Add a linear constraint on the variables."""

    @abstractmethod
    def _new_model(self) -> Any: ...

    @abstractmethod
    def _integer(self, low: int, high: int, name: str) -> Any: ...

    @abstractmethod
    def _at_most_zero(self, excess: Any, most: int, when: Any, value: int = 1) -> None:
        """`excess`, which is never above `most`, is 0 or less when a binary has a value."""

    @abstractmethod
    def _optimise(self, objective: Any, maximise: bool) -> None: ...

    @abstractmethod
    def _run(self, run: Run, **options: Any) -> Answer: ...

    @abstractmethod
    def _value(self, variable: Any) -> int: ...
