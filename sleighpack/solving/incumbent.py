"""The best packing and the best bound of a run, and the stages that gave them."""

import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.rules import ranking
from sleighpack.rules.checking import on_one_grid, settled
from sleighpack.running.run import Outcome
from sleighpack.runtime.clock import meter, wall
from sleighpack.solving.features import Features
from sleighpack.verdicts import tightest

#: Scoring a stack of more boxes takes long, and is left to the final check unless it has a rival.
_MOST_SCORED = 100_000


class Incumbent:
    """Workers share it. A packing is of the merged kinds, unless it is offered `as_given`."""

    def __init__(self, features: Features, report: Callable[["Incumbent"], None]) -> None:
        self._features, self._given, self._report = features, features.given, report
        self._lock = threading.RLock()
        #: The best packing of the kinds and of the given boxes; either is made from the other.
        self._of_kinds: Packing | None = None
        self._of_boxes: Packing | None = None
        self.rank: ranking.Rank | None = None
        self.bound: Fraction | None = None
        #: The step of the positions for which the bound holds, unless it holds for all.
        self.grid: Fraction | None = None
        self.infeasible = self.has_packing = self.is_proved = False
        self.found_by: str | None = None
        self.bounded_by: str | None = None
        self.details: dict[str, Any] = {}
        self.preferred: list[Fraction | None] = [None] * len(self._given.prefer)
        current = meter()
        self._clock: Callable[[], float] = (lambda: current.seconds) if current else wall
        self._gained = self._clock()

    def stalling(self, seconds: float) -> Callable[[], bool]:
        """Make a test of whether no packing has been better for so long, counted from now."""
        self._gained = self._clock()
        return lambda: self.has_packing and self._clock() - self._gained > seconds

    @property
    def objective(self) -> Fraction | None:
        """The objective of the best packing."""
        return None if self.rank is None else score.loss(self._given, self.rank.loss)

    def best(self) -> Packing | None:
        """The best packing, of the kinds."""
        with self._lock:
            if self._of_kinds is None and self._of_boxes is not None:
                self._of_kinds = self._features.merged.of(self._of_boxes)
            return self._of_kinds

    def finished(self) -> Packing | None:
        """The best packing of the given boxes, which have fallen where they may."""
        with self._lock:
            if self._of_boxes is None and self._of_kinds is not None:
                restored = self._features.merged.restored(self._of_kinds)
                self._of_boxes = settled(self._given, restored)
            return self._of_boxes

    def _changed(self) -> None:
        # The stages for preferences leave the goal as it is, proved or not.
        is_met = self.objective == self.bound or bool(self.preferred and not self._given.minimise)
        is_met &= self.rank is not None and list(self.rank.preferred) == self.preferred
        self.is_proved = self.infeasible or is_met
        self._report(self)

    def offer(
        self, by: str, packing: Packing | None, as_given: bool = False, or_equal: bool = False
    ) -> None:
        """Keep a valid packing if it is better, or with `or_equal` no worse."""
        if packing is None:
            return
        problem = self._given if as_given else self._features.problem
        is_scored = self.has_packing or not as_given or len(packing) <= _MOST_SCORED
        rank = ranking.rank(*on_one_grid(problem, packing)) if is_scored else None
        with self._lock:
            if self.rank is None and self._of_boxes is not None:
                self.rank = ranking.rank(*on_one_grid(self._given, self._of_boxes))
            is_better = self.rank is None or rank is None or rank < self.rank
            if is_better or (or_equal and rank == self.rank):
                self._of_kinds, self._of_boxes = (None, packing) if as_given else (packing, None)
            if is_better:
                self.rank, self.found_by, self.has_packing = rank, by, True
                self._gained = self._clock()
                self._changed()

    def take(self, by: str, outcome: Outcome, as_given: bool = False) -> None:
        """Keep what a method found and proved."""
        self.offer(by, outcome.packing, as_given)
        with self._lock:
            self.details |= outcome.details
            for k, new_bound in enumerate(outcome.preferred):
                known = [b for b in (new_bound, self.preferred[k]) if b is not None]
                self.preferred[k] = max(known, default=None)
                self._changed()
            bound = tightest(self._given, self.bound, outcome.bound)
            if outcome.infeasible or bound != self.bound:
                self.bound, self.grid, self.bounded_by = bound, outcome.grid, by
                self.infeasible |= outcome.infeasible
                self._changed()

    def outcome(self) -> Outcome:
        """The best packing, settled, with the bound and the stages that gave them."""
        facts = self.bound, self.infeasible, self.details, self.grid, self.found_by, self.bounded_by
        return Outcome(self.finished(), *facts, tuple(self.preferred))
