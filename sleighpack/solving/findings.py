"""What the steps of a method have found and proved so far."""

import threading
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import MOST_STALLING, Outcome, Run
from sleighpack.heuristics.containers.merging import Merged
from sleighpack.rules.checking import settled
from sleighpack.rules.verdicts import tightest

#: Without a time limit, a few boxes are searched in rounds. The first takes so many seconds, and
#: so many more for each kind of box.
_ROUND = 2.0, 0.2
_ROUND_OF_BINS = 0.2, 0.04


class Findings:
    """The steps work on `problem`, in which like boxes are merged as far as the rules allow."""

    def __init__(self, given: Problem, run: Run) -> None:
        self.given, self.merged = given, Merged(given)
        self.problem, self.infeasible = self.merged.problem, False
        self.has_stalled = False
        #: The step of the positions for which the bound holds, unless it holds for all.
        self.grid: Fraction | None = None
        self.details: dict[str, Any] = {}
        #: The best packing, if there is one; workers look at this list while they search.
        self.held: list[Packing] = []
        self.bound, self._run = run.bound, replace(run, offer=self.offer)
        self._rank: score.Rank | None = None
        self._lock = threading.Lock()
        self.offer(None if run.start is None else self.merged.of(run.start))

    @property
    def best(self) -> Packing | None:
        return self.held[0] if self.held else None

    @property
    def run(self) -> Run:
        return replace(self._run, start=self.best, bound=self.bound)

    @property
    def objective(self) -> Fraction | None:
        return None if self._rank is None else score.loss(self.problem, self._rank.loss)

    @property
    def settled(self) -> bool:
        return self.infeasible or (self._rank is not None and self.objective == self.bound)

    @property
    def open(self) -> bool:
        """Whether there is both something to find and time to look for it."""
        return not self._run.budget.spent and not self.settled

    def _finished(self) -> Packing | None:
        """The best packing as one of the given boxes, which have fallen where they may."""
        return None if self.best is None else settled(self.given, self.merged.restored(self.best))

    def offer(self, packing: Packing | None) -> None:
        if packing is not None:
            rank = score.rank(self.problem, packing)
            with self._lock:
                if self._rank is None or rank < self._rank:
                    self.held[:], self._rank = [packing], rank
                    self._run.report(self.objective, self.bound, self._finished, self.grid)

    def take(self, outcome: Outcome) -> None:
        self.offer(outcome.packing)
        with self._lock:
            if (bound := tightest(self.problem, self.bound, outcome.bound)) != self.bound:
                self.bound, self.grid = bound, outcome.grid
                self._run.report(self.objective, bound, self._finished, self.grid)
        if outcome.infeasible:
            self.infeasible, self.grid = True, outcome.grid
        self.details |= outcome.details

    def step(self, share: float, most_seconds: float = float("inf")) -> Run:
        """The run for a step that takes a share of the time left."""
        budget = self._run.budget
        return self.run.within(budget.within(min(share * budget.left, most_seconds)))

    def side_by_side(
        self, run: Run, prove: Callable[[Run], None], search: Callable[[Run], None], alone: float
    ) -> None:
        """One worker proves while the others search. A lone worker only proves, for a share."""
        if run.workers == 1:
            prove(run.share(alone))
            return
        both = run.share(1)

        def work(proves: bool) -> None:
            if proves:
                prove(replace(both, workers=1))
                both.budget.interrupt()
            else:
                search(replace(both, workers=run.workers - 1))

        with both.budget.ending_when(lambda: self.settled):
            both.map(work, (True, False))

    def in_rounds(self, steps: Callable[["Findings"], None], seconds: float) -> None:
        """Run the steps again and again, each time for longer, until they gain nothing."""
        whole = self._run
        while not (whole.budget.spent or self.settled or self.has_stalled):
            before = self._rank, self.bound
            self._run = whole.within(whole.budget.within(seconds))
            steps(self)
            self.has_stalled |= self._rank is not None and before == (self._rank, self.bound)
            seconds *= 2

    def outcome(self) -> Outcome:
        return Outcome(self._finished(), self.bound, self.infeasible, self.details, grid=self.grid)


def find(steps: Callable[[Findings], None], problem: Problem, run: Run) -> Outcome:
    """Run the steps of a method. A fault in one of them costs no packing that is in hand."""
    found = Findings(problem, run)
    with run.notes.guard("The search"):
        if run.may_stall and problem.count <= MOST_STALLING:
            plain = problem.goal.pays and not problem.rules
            first, each = _ROUND_OF_BINS if plain else _ROUND
            found.in_rounds(steps, first + each * len(found.problem.boxes))
        else:
            steps(found)
    return found.outcome()
