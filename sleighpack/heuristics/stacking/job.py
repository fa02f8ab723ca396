"""What a stacking design is given, and how it asks for help with a box that finds no room."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sleighpack.heuristics.stacking.layers.tiles import Layout, Tiles
from sleighpack.heuristics.stacking.scene import Leeway, Stack
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: With a fixed effort below this, repairs call no solver.
EXACT_FROM_EFFORT = 64


class Stuck(NamedTuple):
    """A box for which no spot was found. A repair places it in `leeway`, or changes nothing."""

    stack: Stack
    box: int
    leeway: Leeway
    #: Boxes before this one must stay where they are.
    first_free: int
    #: The height that is saved by placing it.
    gain: float
    #: No box of the stack is taller, in any turn.
    tallest: int
    #: There is time for quick repairs only.
    hurried: bool


#: From a layer with boxes that have no place, and the volume that they would add, to a layout.
MendLayer = Callable[[Tiles, float], Layout | None]


@dataclass(frozen=True)
class Job:
    """The boxes of one stretch, its base, its time, and the repairs that it may call."""

    shapes: Singles
    base: tuple[int, int]
    budget: Budget
    #: A fixed beam width; without one, the width follows the clock.
    effort: int | None = None
    seed: int = 0
    repair: Callable[[Stuck], bool] | None = None
    mend_layer: MendLayer | None = None
    progress: Callable[[float], None] = lambda _: None
    #: Past this time, the design leaves the rest to the quickest design.
    cutoff: float = float("inf")
    #: The design layers notes here how many boxes are in at the end of each layer.
    layer_ends: list[int] = field(default_factory=list)

    @property
    def overdue(self) -> bool:
        """Whether the time is so far gone that the quickest way must finish."""
        return now() > self.cutoff


class Pace:
    """Chooses the effort of each step so that all steps end with the budget."""

    #: How much of the past a new measurement leaves.
    _MEMORY = 0.8

    def __init__(self, budget: Budget, fixed: int | None, most: int) -> None:
        self.budget, self.fixed, self.most = budget, fixed, most
        self.effort = 1
        self._seconds = 0.0
        self._work = 0.0
        self._since = now()

    def next(self, done: float, left: float) -> int:
        """`done` is the work since the last call and `left` the work to come, in any one unit."""
        self._seconds = self._MEMORY * self._seconds + now() - self._since
        self._work = self._MEMORY * self._work + done * self.effort
        self._since = now()
        if self.budget.interrupted:
            self.effort = 1
        elif self.fixed is not None:
            self.effort = min(self.fixed, self.most)
        elif self._work > 0:
            affordable = self.budget.left * self._work / (self._seconds * left + 1e-9)
            self.effort = int(max(1, min(affordable + 0.5, 8 * self.effort, self.most)))
        return self.effort
