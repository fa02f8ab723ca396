"""The model as a whole, apart from any one library: build it, solve it, and read the packing."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np

from sleighpack.core.errors import InputError, UnsupportedError
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.reductions import Reduction
from sleighpack.core.result import Result
from sleighpack.expressions.evaluation import WANTED_HIGH
from sleighpack.expressions.expression import Expressions
from sleighpack.models.exact import constraints, positions, reductions
from sleighpack.models.exact.additions import Additions, Row
from sleighpack.models.exact.builder import Builder
from sleighpack.models.exact.focus import Focus
from sleighpack.models.exact.instance import Instance, Whole
from sleighpack.models.exact.levels import Level, solve_in_turn
from sleighpack.models.exact.objective import Objective
from sleighpack.models.solvers import Answer
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import allowed, cautions, of_sort, rules_of
from sleighpack.rules.grid import coarsened, refined
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.users_rule import UsersRule, numbering
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import now
from sleighpack.runtime.interrupts import catching_signals, in_background, new_budget
from sleighpack.verdicts import result_of, tightest

STRENGTHS = ("plain", "valid", "reduced")


class Model(Builder):
    """Build it, add constraints of your own with `add` and `add_any`, and `solve`.

    It keeps every rule of the problem, but those of physics only if they were asked for.
    `strength` is plain (the bare model), valid (with what no
    packing violates, so that any constraint may be added) or reduced (also with what only keeps
    some optimum, as far as the problem's rules allow: with anything added, it proves nothing). A
    reduced model looks only for packings that beat `start`. The problem's objectives are solved in
    their order. `formulation` is relative, with a binary for each way in which two boxes may lie,
    or grid, with one for each place of each box.
    """

    #: How far the library's dual bound may be off, in steps of the objective.
    _TOLERANCE: ClassVar[float] = 0.0
    _formulation = "relative"
    _nodes = 0

    def __init__(
        self,
        problem: Problem,
        strength: str = "valid",
        start: Packing | None = None,
        *,
        formulation: str = "relative",
    ) -> None:
        self._make(geometry_alone(problem), strength, start, strength == "reduced", formulation)

    @classmethod
    def _within(
        cls,
        budget: Budget,
        problem: Problem,
        start: Packing | None,
        strength: str = "reduced",
        formulation: str = "relative",
    ) -> Self:
        """Build a model to which nothing will be added, or raise TimeoutError."""
        model = cls.__new__(cls)
        with model._building_within(budget):
            model._make(problem, strength, start, True, formulation)
        return model

    def _twin(self, problem: Problem, precision: int | None = None) -> Self:
        """A model like this one as it was built, to which nothing will be added."""
        twin = type(self).__new__(type(self))
        twin.precision = precision or self.precision
        start = self._start and checking.on_one_grid(problem, self._start)[1]
        twin._make(problem, self._strength, start, True, self._formulation)
        return twin

    def _make(
        self, problem: Problem, strength: str, start: Packing | None, closed: bool, formulation: str
    ) -> None:
        if strength not in STRENGTHS:
            raise InputError(f"the strength is {strength!r}; it must be plain, valid or reduced")
        if formulation not in ("relative", "grid"):
            raise InputError(f"the formulation is {formulation!r}; it must be relative or grid")
        self._formulation, self._start = formulation, start if strength == "reduced" else None
        closed |= formulation == "grid"
        self._strength, self._reduced = strength, strength == "reduced"
        limits = self.LIMITS._replace(headroom=0) if formulation == "grid" else self.LIMITS
        self._whole = data = Whole(problem, limits, self._reduced, start, closed)
        self._sizes = [item.turns for item in data.items]
        if Reduction.ENLARGE in data.reductions and len(problem.containers) == 1:
            data.enlarge()
        self._build(data, tight=strength != "plain")
        like = [(self.boxes[i], self.boxes[j]) for i, j in data.like_pairs()]
        clashes = np.argwhere(np.triu(data.conflict, 1)) if strength != "plain" else ()
        conflicts = {(self.boxes[i], self.boxes[j]) for i, j in clashes}
        self._state(data, set() if problem.goal.keeps_order else set(like), conflicts)
        if strength != "plain":
            constraints.rescaled_volumes_fit(self, data)
            self._add_extras()
        reductions.containers_in_order(self, data)
        reductions.like_boxes_in_order(self, like)
        reductions.no_mirror_images(self, data, like)
        if data.start is not None:
            self._limit(self._objective.steps_of(data.start), strictly=True)
        self._additions, self._goal = Additions(), self._stated_objective()
        self._ranges = list(map(self._range, self._positions(range(3))))
        #: The library's constraints up to here are ours, or among the additions.
        self._known = self._size()

    def _positions(self, axes: Iterable[int]) -> list[Any]:
        """The variables that are places along some axes."""
        ends, free = self._objective.ends, [box for box in self.boxes if box.free]
        return [
            ending
            for axis in axes
            for ending in (
                *(box.start[axis] for box in free),
                *([ends[axis]] if axis in ends else ()),
            )
        ]

    def _keys(self, variables: Iterable[Any]) -> set[Hashable]:
        return {self._key(variable) for variable in variables if not isinstance(variable, int)}

    def _take_in_additions(self) -> None:
        """Read what was added since, and make the variables that it names mean what they say."""
        if self._stated_objective() != self._goal:
            raise UnsupportedError(
                "the objective of model.model was replaced, so a result would be about another "
                "goal than the problem's; solve model.model with its own library"
            )
        added = self._additions
        for row in self._rows_from(self._known):
            if row:
                added.rows.append(row)
            added.is_opaque |= row is None
        added.is_opaque |= self._ranges != list(map(self._range, self._positions(range(3))))
        for axis, end in self._objective.ends.items():
            if self.boxes and added.mention(self._keys([end])):
                self.add_any(*(end <= box.end[axis] for box in self.boxes))
        if added.mention(self._keys(self.used)):
            constraints.none_empty(self)
        self._known = self._size()

    def _cautions(self) -> Iterator[str]:
        if self.problem.prefer and len(objectives_of(self.problem).recorded) < len(
            self.problem.prefer
        ):
            yield "The model passes over preferences that are not linear; auto takes all."
        problem, binaries = self.problem, [inside for box in self.boxes for inside in box.inside]
        limited = sum(count for count in problem.available if count < math.inf)
        may_lack = len(problem.containers) > 1 or limited > len(self.slots)
        if may_lack and self._additions.mention(self._keys(binaries)):
            pairs = list(zip(self.numbers, self.slots, strict=True))
            types = range(len(problem.containers))
            yield numbering(problem, [[n for n, k in pairs if k == of_type] for of_type in types])

    @classmethod
    def _on(cls, focus: Focus, budget: Budget) -> Self:
        """The model of a part of a packing. Raises TimeoutError as `_within` does."""
        model = cls.__new__(cls)
        model._reduced, model._sizes = False, [item.turns for item in focus.items]
        with model._building_within(budget):
            model._build(focus, tight=True)
            model._state(focus, set(), set())
        return model

    def _state(
        self, data: Instance, in_order: set[constraints.Pair], conflicts: set[constraints.Pair]
    ) -> None:
        constraints.one_container(self)
        constraints.within_container(self, data)
        if is_grid := self._formulation == "grid":
            positions.no_cell_twice(self, data)
        constraints.no_overlap(self, in_order, conflicts, among_free=not is_grid)
        if self.problem.has_user_functions and data.whole:
            constraints.numbered_without_gaps(self)
        for rule in rules_of(self.problem):
            rule.state(self)
        self._objective = Objective(self, data)
        #: The height of the stack, for the goals sleigh and height.
        self.top: Any = self._objective.ends[2] if self.problem.stacks else None
        self._levels: list[Level] = []
        for users_rule in of_sort(self.problem, UsersRule):
            if users_rule.rest:
                ((broken, _, _),) = self._stated(users_rule.rest)
                self.add(broken <= math.floor(users_rule.rest.measures[0].steps(Fraction(0))))
        if self.problem.has_objectives and objectives_of(self.problem).recorded:
            self._state_levels()
        self._optimise_first()

    def _stated(self, expressions: Expressions) -> list[tuple[Any, int, int]]:
        if expressions.node_wishes[0] & WANTED_HIGH:  # Nothing else keeps the cost from being more.
            constraints.none_empty(self)
            for axis, end in self._objective.ends.items() if self.boxes else ():
                self.add_any(*(end <= box.end[axis] for box in self.boxes))
        return expressions.state(self, self._objective.cost())

    def _state_levels(self) -> None:
        goal, roots = self._objective, self._stated(objectives_of(self.problem).expressions)
        goal_level = (
            goal.sign * goal.steps,
            min(goal.sign * goal.most, 0),
            max(goal.sign * goal.most, 0),
        )
        for steps, least, most in roots if self.problem.minimise else [goal_level, *roots]:
            what = "an objective, counted in its smallest steps,"
            self.LIMITS.hold(what, max(-least, most), self.LIMITS.total)
            self._levels.append(Level(steps, least, ceiling := self.integer(least, most + 1)))
            self.add(steps <= ceiling)

    def _optimise_first(self) -> None:
        if self.problem.minimise:
            self._optimise(self._levels[0].steps, False)
        else:
            self._optimise(self._objective.steps, self._objective.sign < 0)

    def _steps_of(self, packing: Packing) -> list[int]:
        """Score a packing in the steps of each level."""
        expressions, goal = objectives_of(self.problem).expressions, self._objective
        roots = expressions.tally(packing).nodes[-expressions.count :].tolist()
        if self.problem.minimise:
            return list(roots)
        steps = goal.steps_of(packing) if self._data.whole else goal.present or 0
        return [round(goal.sign * steps), *roots]

    def _limit(self, steps: Fraction, strictly: bool) -> None:
        """The objective must beat so many steps; or, if not `strictly`, it cannot beat them."""
        objective = self._objective.steps
        if (self._objective.sign < 0) == strictly:
            self.add(objective >= (math.floor(steps) + 1 if strictly else math.ceil(steps)))
        else:
            self.add(objective <= (math.ceil(steps) - 1 if strictly else math.floor(steps)))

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
            for variable in (
                *box.inside,
                *((*box.start, *box.turned) if any(map(self._read, box.inside)) else ()),
            )
            for option in (
                variable <= self._read(variable) - 1,
                variable >= self._read(variable) + 1,
            )
        ]
        stowage = Stowage(self.problem, packing)
        broken = checking.broken_rules(stowage)
        for rule in broken:
            if isinstance(rule, UsersRule) and Reduction.ORDER_COPIES not in rule.allows:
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
            bound, self._nodes = (
                bound if answer.bound is None else answer.bound,
                self._nodes + answer.nodes,
            )
            packing = self._packing() if answer.found else None
            if packing is None or checking.is_valid(self.problem, packing):
                return packing, answer._replace(bound=bound)
            if run.budget.spent or (rounds := rounds - 1) <= 0:
                return None, Answer(False, False, bound)
            self._cut_off(packing)

    def _outcome(self, run: Run, **options: Any) -> Outcome:
        """Solve for the goal, and then for each objective."""
        problem, added = self.problem, self._additions
        outcome = Outcome(self._start if problem.has_objectives else None)
        if not problem.minimise and outcome.packing is None:
            outcome = self._for_the_goal(run.share(0.6 if problem.prefer else 1), **options)
        if problem.minimise or (self._levels and outcome.packing is not None):
            outcome = self._for_the_objectives(outcome, run, options)
        details = {"model": {**self._counts(), "nodes": self._nodes}}
        names_places = bool(added) and added.mention(self._keys(self._positions(range(3))))
        if added and (self._reduced or (self._formulation == "grid" and names_places)):
            run.notes.tell(
                "A reduced model proves nothing about added constraints, nor a grid about added "
                "places; use the valid, relative model."
            )
            return Outcome(outcome.packing, details=details)
        holds_between = Reduction.WHOLE_STEPS in allowed(problem, not problem.minimise)
        is_narrow = (outcome.infeasible or outcome.bound is not None) and (
            names_places or not holds_between
        )
        return replace(
            outcome, details=details, grid=Fraction(1, problem.scale) if is_narrow else None
        )

    def _lift(self) -> tuple[int, bool]:
        keys = [self._keys(self._positions([axis])) for axis in self._whole.open_axes]
        return self._additions.most_lift(keys)

    def _for_the_objectives(self, known: Outcome, run: Run, options: dict[str, Any]) -> Outcome:
        data, first = self._whole, int(not self.problem.minimise)
        try:
            best, steps, infeasible = solve_in_turn(
                self, self._levels, known.packing, first, run, **options
            )
        finally:
            self._optimise_first()
        beyond = data.least_beyond(
            {axis: data.extent[axis] for axis in data.open_axes}, *self._lift()
        )
        if beyond is not None and not (first and best and beyond > self._steps_of(best)[0]):
            steps, infeasible = [None] * len(steps), False
            run.notes.tell("An objective may gain further along an open side than the model looks.")
        if best is not None and self._reduced and not self._additions:
            best = ranking.better(self.problem, checking.settled(self.problem, best), best)
        measures = objectives_of(self.problem).expressions.measures
        bounds = [
            None if step is None else m.of(step)
            for m, step in zip(measures, steps[first:], strict=True)
        ]
        bounds = objectives_of(self.problem).in_place(bounds, in_turn=True)
        if first:
            return replace(known, packing=best, preferred=bounds)
        return Outcome(best, bounds[0], infeasible, preferred=bounds[1:])

    def _for_the_goal(self, run: Run, **options: Any) -> Outcome:
        """Search under the low ceilings, and then, if that settles nothing, under the high ones."""
        data, problem, added = self._whole, self.problem, self._additions
        if run.bound is not None and not problem.options.partial:
            self._limit(run.bound / self._objective.unit, strictly=False)
        lift = self._lift()
        high = {axis: data.extent[axis] for axis in data.open_axes}
        outcome = Outcome()
        for ceilings in [high] if data.low == high or added.is_opaque else [data.low, high]:
            found, is_done = self._under(ceilings, lift, run, options)
            packing = ranking.better(problem, outcome.packing, found.packing)
            outcome = replace(
                found, packing=packing, bound=tightest(problem, outcome.bound, found.bound)
            )
            if is_done:
                break
        else:
            reach = " x ".join(str(in_units(extent, problem.scale)) for extent in high.values())
            run.notes.tell(f"The {self.LIMITS.name} model looks no further than {reach}.")
        return outcome

    def _under(
        self, ceilings: dict[int, int], lift: tuple[int, bool], run: Run, options: dict[str, Any]
    ) -> tuple[Outcome, bool]:
        """What a search under ceilings shows of the whole, and whether to look no higher."""
        data, objective = self._whole, self._objective
        before = {axis: self._range(end)[1] for axis, end in objective.ends.items()}
        for axis, end in objective.ends.items():
            self._set_most(end, min(ceilings[axis], before[axis]))
        try:
            found, answer = self._search(run, **options)
        finally:
            for axis, end in objective.ends.items():
                self._set_most(end, before[axis])
        if found is not None and self._reduced and not self._additions:
            found = checking.settled(self.problem, found)
        packing, sign = ranking.better(self.problem, found, data.start), objective.sign
        if answer.proved and found is None:
            inside = []
        elif answer.bound is None:
            return Outcome(packing), True
        else:
            inside = [math.ceil(sign * answer.bound - (0.5 if answer.proved else self._TOLERANCE))]
        limits: list[Fraction | int] = [*inside]
        limits += [] if data.start is None else [sign * objective.steps_of(data.start)]
        beyond = data.least_beyond(ceilings, *lift)
        is_cut = beyond is not None and all(beyond < limit for limit in limits)
        steps = beyond if is_cut else min(limits, default=None)
        if steps is None:
            return Outcome(infeasible=True), True
        return Outcome(packing, objective.bound(sign * steps, packing)), not (
            is_cut and answer.proved
        )

    def solve(
        self, time_limit: float = 10, *, workers: int | None = None, seed: int = 0, **options: Any
    ) -> Result:
        """Search for up to `time_limit` seconds, or until Ctrl-C, and return a checked Result.

        Its status and bound hold for the problem with your constraints; if those name a position,
        only for positions on the result's `grid`.
        """
        began, run = now(), Run(new_budget(time_limit), workers or cores(), seed)
        self._take_in_additions()
        run.notes.tell(*cautions(self.problem), *self._cautions())
        model = self
        finer = refined(self.problem, self.LIMITS.length)
        if finer.scale > self.problem.scale and not self._additions:
            with suppress(UnsupportedError):
                model = self._twin(finer)
        with catching_signals(run.budget):
            outcome = in_background(lambda: model._outcome(run, **options))
        self._known = self._size()
        packing = coarsened(self.problem, outcome.packing) if outcome.packing else outcome.packing
        told = {"warnings": run.notes.warnings} if run.notes.warnings else {}
        outcome = replace(outcome, packing=packing, details=outcome.details | told)
        facts = {"seconds": now() - began, "interrupted": run.budget.interrupted}
        return result_of(self.problem, outcome, self.LIMITS.name, **facts)

    def _add_extras(self) -> None:
        """Valid constraints that only this library can state."""

    @abstractmethod
    def _optimise(self, objective: Any, maximise: bool) -> None: ...

    @abstractmethod
    def _run(self, run: Run, **options: Any) -> Answer: ...

    @abstractmethod
    def _value(self, variable: Any) -> int: ...

    @abstractmethod
    def _key(self, variable: Any) -> Hashable: ...

    @abstractmethod
    def _range(self, variable: Any) -> tuple[int, int]: ...

    @abstractmethod
    def _set_most(self, variable: Any, most: int) -> None: ...

    @abstractmethod
    def _counts(self) -> dict[str, int]:
        """The number of variables and of constraints."""

    @abstractmethod
    def _size(self) -> int:
        """The number of the library's constraints."""

    @abstractmethod
    def _rows_from(self, first: int) -> Iterator[Row | None]:
        """The library's later constraints as rows; None for one that is not linear."""

    @abstractmethod
    def _stated_objective(self) -> object:
        """A value that changes when the library's objective does."""
