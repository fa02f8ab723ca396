"""What every rule is."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from sleighpack.core.builder import Builder
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Gauge(NamedTuple):
    """A figure of one load, against its limit."""

    name: str
    measure: str
    figure: float | None
    limit: float | None
    #: None where the rule's faults decide that.
    holds: bool | None = None
    source: str = "stated"


class NotJudged(str):
    """A fault which says only that the rule could not be judged."""


class Rule:
    """A rule in force for one problem. By default it allows no reduction."""

    name: str
    #: Every method keeps a basic rule.
    basic: ClassVar[bool] = False
    #: The block search without rules keeps it too, by giving every box full support.
    by_full_support: ClassVar[bool] = False
    #: Without any weight, it is not judged.
    needs_weights: ClassVar[bool] = False
    allows = Reduction.NONE

    def __init__(self, problem: Problem) -> None:
        self.problem, self.goods = problem, problem.goods

    @property
    def in_force(self) -> bool:
        """Whether the problem's data ask for this rule. By default, its column has an entry."""
        return self.goods.states(self.name)

    def applies_to(self, container_type: int) -> bool:
        """Whether a type's loads report on it. It may apply, and yet no packing could break it."""
        return self.in_force

    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        """The figures of one load, in which the check has found so many faults."""
        yield Gauge(self.name, "breaches", faults, 0)

    @property
    def scale(self) -> int:
        """The steps to a unit of length that a search under this rule should have."""
        return self.problem.scale

    def most_lift(self, axes: Sequence[int]) -> tuple[int, bool]:
        """The widest empty gap that the rule can demand along open axes, and if that is sure."""
        return 0, True

    def cautions(self) -> Iterator[str]:
        """Warnings for the user about how the rule was understood."""
        if type(self).teach is Rule.teach:
            yield f"The heuristics do not know the rule {self.name}, and may find no packing."

    def teach(self, terms: Terms) -> None:
        """Tell the heuristics how to keep the rule. Without this, only the exact models seek to."""

    def faults(self, stowage: Stowage) -> Iterator[str]:
        """The check: a sentence for each breach."""
        raise NotImplementedError

    def state(self, model: Builder) -> None:
        """Add constraints that every valid packing keeps. They may admit more; see `tighten`."""
        raise NotImplementedError

    def is_relaxed_in(self, model: Builder) -> bool:
        """Whether `state` has added constraints that admit a packing which breaks the rule."""
        return False

    def tighten(self, model: Builder, stowage: Stowage) -> bool:
        """Add constraints against a solution that fails the check; False if there are none."""
        return False


def in_unit(problem: Problem, which: int) -> str:
    """Such as `in kg`, for lengths (0) or weights (1); or nothing, where no unit is known."""
    return f"in {unit}" if (unit := problem.units[which]) else ""
