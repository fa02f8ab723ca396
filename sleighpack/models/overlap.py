"""Non-overlap, stated once: of two boxes, one ends before the other starts along some axis."""

from collections.abc import Sequence
from typing import Protocol, TypeVar


class Ranged(Protocol):
    """A box whose corner lies from `least` to `most`, and which ends no further than `reach`."""

    @property
    def least(self) -> Sequence[int]:
        """The least start along each axis."""

    @property
    def most(self) -> Sequence[int]:
        """The greatest start along each axis."""

    @property
    def reach(self) -> Sequence[int]:
        """The greatest end along each axis."""

    @property
    def shortest(self) -> Sequence[int]:
        """The least size along each axis."""


B = TypeVar("B", bound=Ranged)


def precedes(first: Ranged, second: Ranged, axis: int) -> bool | None:
    """Whether one ends before the other starts; None if their ranges leave that open."""
    if first.reach[axis] <= second.least[axis]:
        return True
    return None if first.least[axis] + first.shortest[axis] <= second.most[axis] else False


def ways_apart(a: B, b: B) -> list[tuple[B, B, int]] | None:
    """Each first box, second box and axis that could part them; None if they never meet."""
    ways = []
    for axis in range(3):
        for first, second in ((a, b), (b, a)):
            if (known := precedes(first, second, axis)) is None:
                ways.append((first, second, axis))
            elif known:
                return None
    return ways
