"""The user's objectives, as the one rule that forbids nothing but some reductions."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.errors import InputError
from sleighpack.core.names import distinct_names, name_of
from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.expressions import clauses
from sleighpack.expressions.expression import Expressions
from sleighpack.expressions.recorder import MOST_BOXES, record_objectives
from sleighpack.rules.preferences import BUILT_IN
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Objectives(Rule):
    """`minimise` comes first, if there is one, and then the preferences in their order."""

    name = "objectives"
    basic = True

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.has_objectives

    @cached_property
    def names(self) -> list[str]:
        """Those of the preferences."""
        return list(distinct_names(self.problem.prefer))

    @cached_property
    def _all(self) -> list[tuple[str, Any]]:
        problem = self.problem
        for name in {
            preference for preference in problem.prefer if isinstance(preference, str)
        } - BUILT_IN.keys():
            raise InputError(f"there is no preference {name!r}; there are {', '.join(BUILT_IN)}")
        first = [(name_of(problem.minimise), problem.minimise)] if problem.minimise else []
        return [*first, *zip(self.names, problem.prefer, strict=True)]

    @cached_property
    def recorded(self) -> list[int]:
        """The places of those that are expressions. The others are only measured."""
        problem = self.problem
        is_asked = problem.count <= MOST_BOXES and not problem.implies_preferences
        return [
            place
            for place, (_, objective) in enumerate(self._all)
            if callable(objective) or (is_asked and BUILT_IN[objective].objective)
        ]

    @cached_property
    def expressions(self) -> Expressions:
        """The objectives that are expressions, recorded once."""
        problem, every = self.problem, [self._all[place] for place in self.recorded]
        named = [
            (name, objective if callable(objective) else BUILT_IN[objective].objective)
            for name, objective in every
        ]
        names = tuple(name for name, _ in every)
        key = (
            self.name,
            names,
            problem.boxes.quantity.tobytes(),
            clauses.first_numbers(problem).tobytes(),
        )
        if key not in problem.recordings:
            problem.recordings[key] = record_objectives(problem, named)  # type: ignore[arg-type]
        (found := Expressions(problem.recordings[key], problem)).require_copies_alike(
            "an objective"
        )
        return found

    def in_place(self, bounds: Sequence[Fraction | None], in_turn: bool) -> list[Fraction | None]:
        """Spread the expressions' bounds over all objectives. What is only measured is 0 or more.

        Bounds that were found `in_turn` hold only up to the first objective that was passed over.
        """
        found: list[Fraction | None] = [Fraction(0)] * len(self._all)
        for number, (place, bound) in enumerate(zip(self.recorded, bounds, strict=True)):
            found[place] = None if in_turn and place > number else bound
        return found

    def values(self, packing: Packing) -> tuple[Fraction, ...]:
        """The value of each objective for a packing, in their order."""
        roots = iter(self.expressions.values(packing) if self.recorded else ())
        stowage = Stowage(self.problem, packing)
        return tuple(
            next(roots)
            if place in self.recorded
            else exact(round(BUILT_IN[objective].measure(stowage), 6))
            for place, (_, objective) in enumerate(self._all)
        )

    @property
    @override
    def allows(self) -> Reduction:  # type: ignore[override]
        measured = Reduction.ORDER_COPIES | Reduction.WHOLE_STEPS | Reduction.SETTLE
        return self.expressions.allows if self.recorded else measured

    @override
    def most_lift(self, axes: Sequence[int]) -> tuple[int, bool]:
        return 0, not self.recorded or self.expressions.is_monotone(axes)

    @override
    def cautions(self) -> Iterator[str]:
        firsts = (
            self.expressions.program.first_term[-len(self.recorded) - 1 :] if self.recorded else [0]
        )
        for place, terms in zip(self.recorded, np.diff(firsts), strict=True):
            if callable(self._all[place][1]) and self.problem.count and not terms:
                yield f"The objective {self._all[place][0]} is constant; do its ids match?"

    def teach(self, terms: Terms) -> None:
        """The stage for objectives has searches of its own."""

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        yield from ()

    def state(self, model: Builder) -> None:
        """A model states the objectives after the goal, whose cost they may name."""


def objectives_of(problem: Problem) -> Objectives:
    """The objectives of a problem, which are recorded once."""
    return problem.worked_out(Objectives)
