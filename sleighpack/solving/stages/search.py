"""What the stages of one run share, and what each of them is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.search.fill import Filler
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.hybrid.selection import Tallies
from sleighpack.rules.checking import is_valid
from sleighpack.running.run import Outcome, Run
from sleighpack.solving.features import Features
from sleighpack.solving.incumbent import Incumbent

T = TypeVar("T")


@dataclass(eq=False)
class Search:
    """The state of one run that outlasts a stage."""

    features: Features
    incumbent: Incumbent
    #: Runs the heuristics on another problem, and returns their best packing.
    borrow: Callable[[Problem, Run], Packing | None]
    #: CP-SAT has a packing, and the stages that would wait for the compiler are left out.
    is_without_kernels: bool = False
    #: The packing was proved before any search, in the least volume, and perhaps fully supported.
    is_presolved: bool = False
    is_steady: bool = False

    @cached_property
    def tallies(self) -> Tallies:
        """What each operator has gained, and in what time."""
        return {}

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        return {}

    def kept(self, make: Callable[..., T], *given: Any) -> T:
        """Make something once, so that a later stage or round goes on with it."""
        if (make, given) not in self._kept:
            self._kept[make, given] = make(*given)
        return self._kept[make, given]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Step:
    """One call of a stage. Its `run` has the stage's budget, and offers under the stage's name."""

    search: Search
    name: str
    run: Run
    #: Which of the two loaders the plan gives it.
    is_constrained: bool = False

    @property
    def shipment(self) -> Shipment:
        """What all stages with its loader share."""
        return self.search.kept(Shipment, self.problem, self.is_constrained)

    def on_each_filler(self, search: Callable[[Filler, Run], object]) -> None:
        """Run a search on each worker, with the filler that this worker had in earlier stages."""
        kept, shipment = self.search.kept, self.shipment
        self.run.on_each_worker(lambda number: search(kept(Filler, shipment, number), self.run))

    @property
    def features(self) -> Features:
        """What is known of the problem."""
        return self.search.features

    @property
    def incumbent(self) -> Incumbent:
        """The best packing and bound so far."""
        return self.search.incumbent

    @property
    def problem(self) -> Problem:
        """The problem with its like boxes merged."""
        return self.features.problem

    def offer_if_valid(self, packing: Packing | None) -> None:
        """Check a packing of the merged kinds, and hand it in."""
        if packing and is_valid(self.problem, packing):
            self.run.offer(packing)

    def take(self, outcome: Outcome, as_given: bool = False) -> None:
        """Hand in what the stage has found and proved."""
        self.incumbent.take(self.name, outcome, as_given)
