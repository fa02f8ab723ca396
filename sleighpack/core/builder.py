"""What a rule or an objective states its constraints to."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from sleighpack.core.problem import Problem


class Builder(Protocol):
    """The public face of an exact model; `models/exact/builder.py` describes each member."""

    problem: Problem
    precision: int
    shared: dict[Any, Any]

    @property
    def boxes(self) -> Sequence[Any]:
        """The single boxes, with their variables."""

    @property
    def obstacles(self) -> Sequence[Any]:
        """The fixed things that are not cargo."""

    @property
    def slots(self) -> Sequence[int]:
        """The type of each container in the model."""

    @property
    def numbers(self) -> Sequence[int]:
        """The number by which a user's rule knows each container."""

    def add(self, constraint: Any) -> None:
        """Demand a linear constraint."""

    def add_any(self, *options: Any) -> None:
        """Demand at least one of the options; a list stands for all of its constraints."""

    def integer(self, low: int, high: int, name: str = "") -> Any:
        """Make a variable that takes whole numbers between two limits."""

    def product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any:
        """The product of two expressions that lie between 0 and their stated limits."""

    def pairs(self) -> Iterator[tuple[Any, Any]]:
        """The pairs of things that may share a container."""

    def before(self, a: Any, b: Any, axis: int) -> Any:
        """The condition that `a` ends before `b` starts along an axis."""

    def beside(self, a: Any, b: Any, *axes: int) -> list[Any]:
        """The ways in which two things lie apart along some axes."""

    def elsewhere(self, a: Any, b: Any) -> list[Any]:
        """The ways in which two things are not in the same container."""
