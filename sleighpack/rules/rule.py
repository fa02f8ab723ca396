"""What every rule is, and the builder that it states its constraints to."""

from collections.abc import Iterator, Sequence
from enum import Flag, auto
from typing import Any, ClassVar, Protocol

from sleighpack.core.problem import Problem
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Reduction(Flag):
    """A shortcut that keeps some best packing, unless a rule says otherwise."""

    NONE = 0
    #: Boxes that agree in every column may be taken as one kind, whatever their ids.
    MERGE = auto()
    #: Copies of one box may be put in order.
    ORDER_COPIES = auto()
    #: Copies beyond what the volume admits may be left out of a load unseen.
    DROP = auto()
    #: Containers of one type may change their numbers.
    RENUMBER = auto()
    #: A box that shares an axis with no other may be given all of it.
    ENLARGE = auto()
    #: A container's load may be mirrored along an axis.
    MIRROR_X = auto()
    MIRROR_Y = auto()
    MIRROR_Z = auto()
    #: Along an axis, boxes may be taken to stand at sums of other boxes' sides.
    SUMS_X = auto()
    SUMS_Y = auto()
    SUMS_Z = auto()
    #: Boxes may fall until they rest.
    SETTLE = auto()
    #: A whole load may be moved over its container's floor.
    SHIFT = auto()
    #: Real positions may be rounded down to the grid, so a proof on the grid holds for all.
    WHOLE_STEPS = auto()

    ALIKE = MERGE | ORDER_COPIES | DROP | RENUMBER
    #: What a rule allows that knows up from down, and no other direction.
    LEVEL = ALIKE | MIRROR_X | MIRROR_Y | SHIFT
    ALL = LEVEL | MIRROR_Z | ENLARGE | SUMS_X | SUMS_Y | SUMS_Z | SETTLE | WHOLE_STEPS

    def only_if(self, condition: object) -> "Reduction":
        return self if condition else Reduction.NONE


MIRRORS = Reduction.MIRROR_X, Reduction.MIRROR_Y, Reduction.MIRROR_Z
SUMS = Reduction.SUMS_X, Reduction.SUMS_Y, Reduction.SUMS_Z


class Builder(Protocol):
    """The public face of an exact model; `models/exact/builder.py` describes each member."""

    problem: Problem
    precision: int
    shared: dict[Any, Any]

    @property
    def boxes(self) -> Sequence[Any]: ...
    @property
    def obstacles(self) -> Sequence[Any]: ...
    @property
    def slots(self) -> Sequence[int]: ...
    @property
    def numbers(self) -> Sequence[int]: ...
    def add(self, constraint: Any) -> None: ...
    def add_any(self, *options: Any) -> None: ...
    def integer(self, low: int, high: int, name: str = "") -> Any: ...
    def product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any: ...
    def pairs(self) -> Iterator[tuple[Any, Any]]: ...
    def before(self, a: Any, b: Any, axis: int) -> Any: ...
    def beside(self, a: Any, b: Any, *axes: int) -> list[Any]: ...
    def elsewhere(self, a: Any, b: Any) -> list[Any]: ...


class Rule:
    """A rule in force for one problem. By default it allows no reduction."""

    name: str
    #: Every method keeps a basic rule.
    basic: ClassVar[bool] = False
    #: The block search without rules keeps it too, by giving every box full support.
    by_full_support: ClassVar[bool] = False
    allows = Reduction.NONE

    def __init__(self, problem: Problem) -> None:
        self.problem, self.goods = problem, problem.goods

    @property
    def in_force(self) -> bool:
        """Whether the problem's data ask for this rule. By default, its column has an entry."""
        return self.goods.states(self.name)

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
