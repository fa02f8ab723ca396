"""The goals, and what each asks. This module imports no library, so that `--help` can use it."""

from enum import StrEnum


class Goal(StrEnum):
    """What is sought. A goal equals its name, as in `problem.goal == "bins"`."""

    SLEIGH = "sleigh", (2,), "score"
    HEIGHT = "height", (2,), "height"
    LOAD = "load", (), "value loaded"
    BINS = "bins", (), "cost"
    LENGTH = "length", (0,), "length"
    CARTON = "carton", (0, 1, 2), "volume"

    #: The axes along which the least extent is sought; with none, containers are chosen or filled.
    open_axes: tuple[int, ...]
    #: What its objective is called.
    measure: str

    def __new__(cls, name: str, open_axes: tuple[int, ...] = (), measure: str = "") -> "Goal":
        """Make a member whose value is its name."""
        goal = str.__new__(cls, name)
        goal._value_, goal.open_axes, goal.measure = name, open_axes, measure
        return goal

    __repr__ = str.__repr__

    @property
    def maximises(self) -> bool:
        """Whether it chooses among the boxes, for the most worth."""
        return self is Goal.LOAD

    @property
    def sign(self) -> int:
        """The factor that makes its objective one to minimise."""
        return -1 if self.maximises else 1

    @property
    def pays(self) -> bool:
        """Whether it pays for each container that is used."""
        return self is Goal.BINS

    @property
    def keeps_order(self) -> bool:
        """Whether boxes should lie in the order of their ids, so that they may float."""
        return self is Goal.SLEIGH

    @property
    def stacks(self) -> bool:
        """Whether it stacks all boxes on a base."""
        return self.open_axes == (2,)

    @property
    def has_door(self) -> bool:
        """Whether its container is loaded from one end."""
        return 2 not in self.open_axes


GOALS = tuple(map(str, Goal))
