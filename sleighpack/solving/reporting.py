"""A run's history, and the user's `on_best`."""

from collections.abc import Callable
from fractions import Fraction

from sleighpack.core.notes import Notes
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Improvement, Result
from sleighpack.core.run import Outcome
from sleighpack.rules.grid import coarsened
from sleighpack.rules.verdicts import result_of
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

_ON_BEST = "on_best"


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
        self.budget, self.notes, self.began = budget, notes, now()
        self.history: list[Improvement] = []

    @property
    def seconds(self) -> float:
        return now() - self.began

    def __call__(
        self,
        objective: Fraction | None,
        bound: Fraction | None,
        packing: Callable[[], Packing | None],
        grid: Fraction | None,
    ) -> None:
        if objective is not None and self._is_new_best(
            plain(objective), None if bound is None else plain(bound)
        ):
            facts = {"seconds": self.history[-1].seconds, "history": tuple(self.history)}
            found = packing()
            outcome = Outcome(found and coarsened(self.problem, found), bound, grid=grid)
            self._tell(result_of(self.problem, outcome, None, self.method, **facts))

    def _is_new_best(self, objective: float, bound: float | None) -> bool:
        """Add to the history, and say whether the user must be told."""
        last = self.history[-1] if self.history else None
        if last is None or (last.objective, last.bound) != (objective, bound):
            self.history.append(Improvement(self.seconds, objective, bound))
        wanted = self.on_best is not None and _ON_BEST not in self.notes.failed
        return wanted and (last is None or last.objective != objective)

    def _tell(self, result: Result) -> None:
        with self.notes.guard(_ON_BEST):
            if self.on_best is not None and self.on_best(result) in (True,):
                self.budget.interrupt()

    def finish(self, result: Result) -> None:
        """Some methods have only one packing to tell of, at their end."""
        if result.objective is not None and self._is_new_best(result.objective, result.bound):
            self._tell(result)
