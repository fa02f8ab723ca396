"""A recorded formula for one problem: its values, bounds, reductions and constraints."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.builder import Builder
from sleighpack.core.errors import InputError
from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.reductions import MIRRORS, SUMS, Reduction
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, SIZE, TURNED
from sleighpack.expressions.evaluation import (
    WANTED_HIGH,
    WANTED_LOW,
    Ranges,
    Tally,
    ranges_of,
    tally_of,
    wishes_of,
)
from sleighpack.expressions.formula import HOLDS, Formula, compiled, cost_unit
from sleighpack.expressions.variables import ranges_in, variable_of
from sleighpack.runtime.arrays import Ints

#: So many random packings show whether copies are treated alike.
_TRIALS = 12


class Expressions:
    """Each is a root of the program. Lower is better."""

    def __init__(self, formula: Formula, problem: Problem) -> None:
        self.problem, self.count = problem, len(formula.roots)
        self.program, self.measures = compiled(formula, problem)
        self.node_wishes, wishes = wishes_of(self.program, self.count)
        #: The flags of each attribute of the boxes; the last entry serves for every container.
        self.wishes = np.zeros(INSIDE + 1, np.int64)
        of_boxes = self.program.source < problem.count
        np.bitwise_or.at(
            self.wishes, self.program.attribute[of_boxes].clip(max=INSIDE), wishes[of_boxes]
        )

    def cost_steps(self, objective: Fraction) -> int:
        """The goal's objective as a whole number to minimise."""
        return round(self.problem.goal.sign * objective / self._cost_unit)

    @cached_property
    def _cost_unit(self) -> Fraction:
        return cost_unit(self.problem)

    def tally(self, packing: Packing) -> Tally:
        """The value of every node for a packing."""
        is_named = self.node_wishes[0]
        cost = self.cost_steps(score.goal_objective(self.problem, packing)) if is_named else 0
        boxes = clauses.values_of(
            self.problem, packing, INSIDE, bool(self.wishes[TURNED:INSIDE].any())
        )
        return tally_of(self.program, boxes, cost)

    def _roots(self, nodes: Ints) -> tuple[Fraction, ...]:
        steps = nodes[len(nodes) - self.count :].tolist()
        return tuple(measure.of(step) for measure, step in zip(self.measures, steps, strict=True))

    def values(self, packing: Packing) -> tuple[Fraction, ...]:
        """The value of each objective for a packing."""
        return self._roots(self.tally(packing).nodes)

    @cached_property
    def _box_ranges(self) -> tuple[Ints, Ints]:
        problem, turns = self.problem, clauses.turns_of(self.problem)
        low, high = np.zeros((2, len(turns), INSIDE), np.int64)
        low[:, SIZE:PACKED], high[:, SIZE:PACKED] = (
            np.array([pick(box_turns, axis=0) for box_turns in turns]).reshape(-1, 3)
            for pick in (np.min, np.max)
        )
        far = 16 * int(problem.boxes.sides.max(axis=1) @ problem.boxes.quantity)
        room = problem.walls.max(axis=0)
        high[:, :SIZE] = (np.where(room < OPEN, room, far) - low[:, SIZE:PACKED]).clip(0)
        low[:, PACKED], high[:, PACKED:] = 1, 1
        high[:, CONTAINER] = clauses.first_numbers(problem)[-1] - 1
        rows = np.repeat(np.arange(len(turns)), problem.boxes.quantity)
        return np.zeros_like(low[rows]) if problem.may_leave_out else low[rows], high[rows]

    def bounds(self, cost: Fraction | None) -> list[Fraction | None]:
        """Bound each by the ranges of the boxes and a bound on the goal, where they allow it."""
        is_open = (self.problem.walls[0] == OPEN) & (self.wishes[:SIZE] & WANTED_HIGH > 0)
        is_open_cost = self.node_wishes[0] & (WANTED_HIGH | (WANTED_LOW if cost is None else 0))
        if is_open.any() or is_open_cost:
            return [None] * self.count
        steps = self.cost_steps(cost or Fraction(0))
        return list(
            self._roots(ranges_of(self.program, *self._box_ranges, (steps, steps)).nodes[0])
        )

    def is_monotone(self, axes: Sequence[int]) -> bool:
        """Whether moving a box towards the origin along these axes never costs anything."""
        return not any(wish & WANTED_HIGH for wish in (self.node_wishes[0], *self.wishes[[*axes]]))

    @property
    def allows(self) -> Reduction:
        """What is never mentioned cannot be minded."""
        allows = Reduction.ORDER_COPIES | Reduction.WHOLE_STEPS.only_if(self.is_monotone(range(3)))
        allows |= Reduction.RENUMBER.only_if(not self.wishes[[CONTAINER, INSIDE]].any())
        for axis in range(3):
            allows |= SUMS[axis].only_if(self.is_monotone([axis]))
            allows |= MIRRORS[axis].only_if(
                not (self.wishes[axis] or self.node_wishes[0] & WANTED_HIGH)
            )
        allows |= Reduction.SETTLE.only_if(self.is_monotone([2]))
        return allows | Reduction.SHIFT.only_if(not self.wishes[:2].any())

    def require_copies_alike(self, what: str) -> None:
        """Try random attributes, and the same with each box's copies moved on by one."""
        quantity, (low, high) = self.problem.boxes.quantity, self._box_ranges
        firsts, copies = (
            np.repeat(column, quantity) for column in (np.cumsum(quantity) - quantity, quantity)
        )
        following = firsts + (np.arange(len(firsts)) - firsts + 1) % copies
        rng = np.random.default_rng(0)
        for _ in range(_TRIALS if (quantity > 1).any() else 0):
            boxes = rng.integers(low, high + 1)
            one, other = (
                tally_of(self.program, rows, 0).nodes for rows in (boxes, boxes[following])
            )
            if self._roots(one) != self._roots(other):
                raise InputError(f"{what} must treat the copies of a box alike")

    def state(self, model: Builder, cost: tuple[Any, int, int]) -> list[tuple[Any, int, int]]:
        """Add the nodes to a model. `cost` and the roots returned are steps, with their ranges."""
        low, high = ranges_in(model, INSIDE)
        found = ranges_of(self.program, low[:, :INSIDE], high[:, :INSIDE], cost[1:])
        stated = _Stated(self, model, found, cost[0])
        for node in np.flatnonzero(found.nodes[0, 1:] < found.nodes[1, 1:]).tolist():
            stated.add(node + 1)
        roots = range(len(self.program.sort) - self.count, len(self.program.sort))
        return [
            (stated.nodes.get(k, int(found.nodes[0, k])), *found.nodes[:, k].tolist())
            for k in roots
        ]


class _Stated:
    """The nodes of a program in a model. Each is held only from the side that it would leave by."""

    def __init__(self, objectives: Expressions, model: Builder, found: Ranges, cost: Any) -> None:
        self.program, self.wishes, self.model, self.found = (
            objectives.program,
            objectives.node_wishes,
            model,
            found,
        )
        self.boxes, self.nodes = {box.single: box for box in model.boxes}, {0: cost}
        self._known: dict[tuple[int, int], Any] = {}

    def _form(self, form: int) -> Any:
        program, terms = self.program, slice(*self.program.first_term[form : form + 2].tolist())
        least, most = self.found.terms[:, terms]
        total: Any = int(program.constant[form] + least[least == most].sum())
        columns = (column[terms][least < most].tolist() for column in program[5:8])
        for source, attribute, factor in zip(*columns, strict=True):
            if source >= program.boxes:
                total = total + factor * self.nodes[source - program.boxes]
                continue
            if (source, attribute) not in self._known:
                self._known[source, attribute] = variable_of(
                    self.model, self.boxes[source], attribute
                )
            total = total + factor * self._known[source, attribute]
        return total

    def add(self, node: int) -> None:
        program, model, (low, high) = self.program, self.model, self.found.forms
        firsts = program.first_form[program.first_option[node] : program.first_option[node + 1] + 1]
        options = [range(*span) for span in pairwise(firsts.tolist())]
        least, most = self.found.nodes[:, node].tolist()
        if program.sort[node] == HOLDS:
            possible = (option for option in options if all(low[k] <= 0 for k in option))
            forms = [[self._form(k) for k in option if high[k] > 0] for option in possible]
            self.nodes[node] = holds = model.integer(0, 1)
            if self.wishes[node] & WANTED_HIGH:
                model.add_any(
                    holds <= 0, *([form <= 0 for form in option_forms] for option_forms in forms)
                )
            for option in forms if self.wishes[node] & WANTED_LOW else ():
                model.add_any(holds >= 1, *(form >= 1 for form in option))
            return
        rivals = [self._form(k) for k in options[0] if high[k] >= least]
        if len(rivals) == 1:
            self.nodes[node] = rivals[0]
            return
        self.nodes[node] = greatest = model.integer(least, most)
        for form in rivals:
            model.add(greatest >= form)
        if self.wishes[node] & WANTED_HIGH:
            model.add_any(*(greatest <= form for form in rivals))
