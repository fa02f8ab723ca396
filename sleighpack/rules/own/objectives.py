"""The user's objectives, as the one rule that forbids nothing but some reductions."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from sleighpack.core.errors import InputError
from sleighpack.core.names import distinct_names, name_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.rules.own import clauses
from sleighpack.rules.own.expression import Expressions
from sleighpack.rules.own.preferences import BUILT_IN
from sleighpack.rules.own.recorder import record_objectives
from sleighpack.rules.rule import Builder, Reduction, Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Objectives(Rule):
    """`minimise` comes first, if there is one, and then the preferences in their order."""

    name = "objectives"
    basic = True

    @property
    def in_force(self) -> bool:
        return self.problem._has_objectives

    @cached_property
    def names(self) -> list[str]:
        """Those of the preferences."""
        return list(distinct_names(self.problem.prefer))

    @cached_property
    def expressions(self) -> Expressions:
        problem = self.problem
        for name in {own for own in problem.prefer if isinstance(own, str)} - BUILT_IN.keys():
            raise InputError(f"there is no preference {name!r}; there are {', '.join(BUILT_IN)}")
        functions = [BUILT_IN[own] if isinstance(own, str) else own for own in problem.prefer]
        named = list(zip(self.names, functions, strict=True))
        named = (
            [(name_of(problem.minimise), problem.minimise), *named] if problem.minimise else named
        )
        key = self.name, problem.boxes.quantity.tobytes(), clauses.first_numbers(problem).tobytes()
        if key not in problem._recordings:
            problem._recordings[key] = record_objectives(problem, named)
        (found := Expressions(problem._recordings[key], problem)).require_copies_alike(
            "an objective"
        )
        return found

    def values(self, packing: Packing) -> tuple[Fraction, ...]:
        return self.expressions.values(packing)

    @property
    def allows(self) -> Reduction:  # type: ignore[override]
        return self.expressions.allows

    def most_lift(self, axes: Sequence[int]) -> tuple[int, bool]:
        return 0, self.expressions.is_monotone(axes)

    def cautions(self) -> Iterator[str]:
        terms = self.expressions.program.first_term[-self.expressions.count - 1 :]
        if self.problem.count and (terms[1:] == terms[:-1]).any():
            yield "An objective is the same for every packing; do its ids match the boxes'?"

    def teach(self, terms: Terms) -> None:
        """The stage for objectives has searches of its own."""

    def faults(self, stowage: Stowage) -> Iterator[str]:
        yield from ()

    def state(self, model: Builder) -> None:
        """A model states the objectives after the goal, whose cost they may name."""


def objectives_of(problem: Problem) -> Objectives:
    found: Objectives = problem._objectives
    return found
