"""What the steps of a method have found and proved so far."""

from dataclasses import replace
from typing import Any

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.core.score import better, objective
from sleighpack.core.verdicts import tightest


class Findings:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.infeasible = problem, run, False
        self.details: dict[str, Any] = {}

    @property
    def best(self) -> Packing | None:
        return self.run.start

    @property
    def settled(self) -> bool:
        best = self.best
        return self.infeasible or (
            best is not None and objective(self.problem, best) == self.run.bound
        )

    @property
    def open(self) -> bool:
        """Whether there is both something to find and time to look for it."""
        return not self.run.budget.spent and not self.settled

    def take(self, outcome: Outcome) -> None:
        start, bound = better(self.problem, self.best, outcome.packing), outcome.bound
        self.run = replace(
            self.run, start=start, bound=tightest(self.problem, self.run.bound, bound)
        )
        self.infeasible |= outcome.infeasible
        self.details |= outcome.details

    def step(self, share: float, most_seconds: float = float("inf")) -> Run:
        """The run for a step that takes a share of the time left."""
        return replace(
            self.run, budget=self.run.budget.within(min(share * self.run.budget.left, most_seconds))
        )

    def outcome(self) -> Outcome:
        return Outcome(self.best, self.run.bound, self.infeasible, self.details)
