"""The model as a whole, apart from any one library: build it, solve it, and read the packing."""

import math
from abc import abstractmethod
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import InputError
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import Outcome, Run
from sleighpack.models.exact import constraints, reductions
from sleighpack.models.exact.builder import Builder
from sleighpack.models.exact.focus import Focus
from sleighpack.models.exact.instance import Instance, Whole
from sleighpack.models.exact.objective import Objective
from sleighpack.models.solvers import Answer
from sleighpack.rules import checking
from sleighpack.rules.catalogue import rules_of
from sleighpack.rules.own.rule import OwnRule
from sleighpack.rules.rule import Reduction
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.verdicts import result_of
from sleighpack.runtime.budget import cores
from sleighpack.runtime.clock import now
from sleighpack.runtime.interrupts import catching_signals, in_background, new_budget

STRENGTHS = ("plain", "valid", "reduced")


class Model(Builder):
    """Build it, add constraints of your own with `add` and `add_any`, and `solve`.

    It keeps every rule of the problem. `strength` is plain (the bare model), valid (with what no
    packing violates, so that any constraint may be added) or reduced (also with what only keeps
    some optimum, as far as the problem's rules allow: add nothing to it). A reduced model looks
    only for packings that beat `start`.
    """

    #: How far the library's dual bound may be off, in steps of the objective.
    _TOLERANCE: ClassVar[float] = 0.0

    def __init__(
        self, problem: Problem, strength: str = "valid", start: Packing | None = None
    ) -> None:
        if strength not in STRENGTHS:
            raise InputError(f"the strength is {strength!r}; it must be plain, valid or reduced")
        self._reduced = strength == "reduced"
        data = Whole(problem, self.LIMITS, self._reduced, start)
        self._sizes = [item.turns for item in data.items]
        if Reduction.ENLARGE in data.reductions and len(problem.containers) == 1:
            data.enlarge()
        self._build(data, tight=strength != "plain")
        like = [(self.boxes[i], self.boxes[j]) for i, j in data.like_pairs()]
        clashes = np.argwhere(np.triu(data.conflict, 1)) if strength != "plain" else ()
        conflicts = {(self.boxes[i], self.boxes[j]) for i, j in clashes}
        self._state(data, set() if problem.goal == "sleigh" else set(like), conflicts)
        if strength != "plain":
            constraints.rescaled_volumes_fit(self, data)
            self._add_extras()
        reductions.containers_in_order(self, data)
        reductions.like_boxes_in_order(self, like)
        reductions.no_mirror_images(self, data, like)
        if data.start is not None:
            self._limit(self._objective.steps_of(data.start), strictly=True)

    @classmethod
    def _on(cls, focus: Focus) -> Self:
        """The model of a part of a packing."""
        model = cls.__new__(cls)
        model._reduced, model._sizes = False, [item.turns for item in focus.items]
        model._build(focus, tight=True)
        model._state(focus, set(), set())
        return model

    def _state(
        self, data: Instance, in_order: set[constraints.Pair], conflicts: set[constraints.Pair]
    ) -> None:
        constraints.one_container(self)
        constraints.within_container(self, data)
        constraints.no_overlap(self, in_order, conflicts)
        if self.problem.constraints and data.whole:
            constraints.numbered_without_gaps(self)
        for rule in rules_of(self.problem):
            rule.state(self)
        self._objective = Objective(self, data)
        #: The height of the stack, for the goals sleigh and height.
        self.top: Any = self._objective.ends[2] if self.problem.stacks else None
        self._optimise(self._objective.steps, self._objective.sign < 0)

    def _limit(self, steps: Fraction, strictly: bool) -> None:
        """The objective must beat so many steps; or, if not `strictly`, it cannot beat them."""
        own = self._objective.steps
        if (self._objective.sign < 0) == strictly:
            self.add(own >= (math.floor(steps) + 1 if strictly else math.ceil(steps)))
        else:
            self.add(own <= (math.ceil(steps) - 1 if strictly else math.floor(steps)))

    def _read(self, value: Any) -> int:
        return value if isinstance(value, int) else self._value(value)

    def _packing(self) -> Packing:
        data, placed = self._data, []
        for box, sizes in zip(self.boxes, self._sizes, strict=False):
            if box.slots and any(inside := list(map(self._read, box.inside))):
                size = sizes[list(map(self._read, box.turned)).index(1)]
                placed.append(
                    [box.row, *map(self._read, box.start), *size, data.places[inside.index(1)]]
                )
        table = np.array(placed, np.int64).reshape(-1, 8)
        if isinstance(data, Focus):
            old = data.packing
            table = np.vstack(
                [
                    table,
                    np.column_stack([old.box, old.corner, old.size, old.container])[data.outside],
                ]
            )
        columns = table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7]
        return Packing(*columns, data.types, self.problem.scale)

    def _cut_off(self, packing: Packing) -> None:
        """A rule that is stated loosely states more; failing that, this one solution is barred."""
        changes = [
            option
            for box in self.boxes
            if box.free
            for own in (
                *box.inside,
                *((*box.start, *box.turned) if any(map(self._read, box.inside)) else ()),
            )
            for option in (own <= self._read(own) - 1, own >= self._read(own) + 1)
        ]
        stowage = Stowage(self.problem, packing)
        broken = checking.broken_rules(stowage)
        for rule in broken:
            if isinstance(rule, OwnRule) and Reduction.ORDER_COPIES not in rule.allows:
                raise InputError(f"the rule {rule.name} must treat the copies of a box alike")
        if not [rule for rule in broken if rule.tighten(self, stowage)]:
            self.add_any(*changes)

    def _search(
        self, run: Run, rounds: float = math.inf, **options: Any
    ) -> tuple[Packing | None, Answer]:
        """Solve until a solution passes the check. The bound of every round holds."""
        bound = None
        while True:
            answer = self._run(run, **options)
            bound = bound if answer.bound is None else answer.bound
            packing = self._packing() if answer.found else None
            if packing is None or checking.is_valid(self.problem, packing):
                return packing, answer._replace(bound=bound)
            if run.budget.spent or (rounds := rounds - 1) <= 0:
                return None, Answer(False, False, bound)
            self._cut_off(packing)

    def _outcome(self, run: Run, **options: Any) -> Outcome:
        data, objective = self._data, self._objective
        if run.bound is not None and not self.problem.partial:
            self._limit(run.bound / objective.unit, strictly=False)
        found, answer = self._search(run, **options)
        if found is not None and self._reduced:
            found = checking.settled(self.problem, found)
        packing = score.better(self.problem, found, data.start)
        ceiling = None if data.start is None else objective.steps_of(data.start)
        if answer.proved and found is None:
            if ceiling is None:
                return Outcome(infeasible=data.holds_all)
            return Outcome(packing, objective.bound(ceiling, packing))
        if answer.bound is None:
            return Outcome(packing)
        sign, slack = objective.sign, 0.5 if answer.proved else self._TOLERANCE
        steps: Fraction | int = math.ceil(sign * answer.bound - slack)
        if ceiling is not None:
            steps = min(steps, sign * ceiling)
        return Outcome(packing, objective.bound(sign * steps, packing))

    def solve(
        self, time_limit: float = 10, *, workers: int | None = None, seed: int = 0, **options: Any
    ) -> Result:
        """Search for up to `time_limit` seconds, or until Ctrl-C, and return a checked Result.

        Its status and bound hold for the problem with your constraints.
        """
        began, run = now(), Run(new_budget(time_limit), workers or cores(), seed)
        with catching_signals(run.budget):
            outcome = in_background(lambda: self._outcome(run, **options))
        facts = {"seconds": now() - began, "interrupted": run.budget.interrupted}
        return result_of(self.problem, outcome, None, self.LIMITS.name, **facts)

    def _add_extras(self) -> None:
        """Valid constraints that only this library can state."""

    @abstractmethod
    def _optimise(self, objective: Any, maximise: bool) -> None: ...

    @abstractmethod
    def _run(self, run: Run, **options: Any) -> Answer: ...

    @abstractmethod
    def _value(self, variable: Any) -> int: ...
