"""A run's history, and the user's `on_best`."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.core.result import Improvement, Result
from sleighpack.rules.grid import coarsened
from sleighpack.running.notes import Notes
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import wall
from sleighpack.solving.incumbent import Incumbent
from sleighpack.verdicts import result_of


class Reporter:
    """It is told of each better packing and each tighter bound, by one thread at a time."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        budget: Budget,
        notes: Notes,
        on_best: Callable[[Result], object] | None,
    ) -> None:
        self.problem, self.method, self.on_best = problem, method, on_best
        self.budget, self.notes, self.began = budget, notes, wall()
        self.history: list[Improvement] = []
        self._preferred: tuple[Fraction, ...] | None = None

    @property
    def seconds(self) -> float:
        """The seconds since the run began."""
        return wall() - self.began

    def __call__(self, found: Incumbent) -> None:
        """Note a new best packing or bound, and tell the user of a packing."""
        bound = None if found.bound is None else plain(found.bound)
        if found.rank is None or found.objective is None:
            return
        is_preferred = self._preferred not in (None, found.rank.preferred) and self.on_best
        self._preferred = found.rank.preferred or None
        if self._is_new_best(plain(found.objective), bound) or is_preferred:
            facts = {"seconds": self.history[-1].seconds, "history": tuple(self.history)}
            outcome = replace(found.outcome(), details={})
            if outcome.packing is not None:
                outcome = replace(outcome, packing=coarsened(self.problem, outcome.packing))
            self._tell(result_of(self.problem, outcome, self.method, **facts))

    def _is_new_best(self, objective: float, bound: float | None) -> bool:
        """Add to the history, and say whether the user must be told."""
        last = self.history[-1] if self.history else None
        if last is None or (last.objective, last.bound) != (objective, bound):
            self.history.append(Improvement(self.seconds, objective, bound))
        return self.on_best is not None and (last is None or last.objective != objective)

    def _tell(self, result: Result) -> None:
        with self.notes.guard("on_best") as attempt:
            if self.on_best is not None and self.on_best(result) in (True,):
                self.budget.interrupt()
        self.on_best = None if attempt.failed else self.on_best

    def finish(self, result: Result) -> None:
        """Some methods have only one packing to tell of, at their end."""
        if result.objective is not None and self._is_new_best(result.objective, result.bound):
            self._tell(result)
