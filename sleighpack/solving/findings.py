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

    def offer(self, packing: Packing | None) -> None:
        self.run = replace(self.run, start=better(self.problem, self.best, packing))

    def take(self, outcome: Outcome) -> None:
        self.offer(outcome.packing)
        self.run = replace(self.run, bound=tightest(self.problem, self.run.bound, outcome.bound))
        self.infeasible |= outcome.infeasible
        self.details |= outcome.details

    def step(self, share: float, most_seconds: float = float("inf")) -> Run:
        """The run for a step that takes a share of the time left."""
        budget = self.run.budget
        return replace(self.run, budget=budget.within(min(share * budget.left, most_seconds)))

    def outcome(self) -> Outcome:
        return Outcome(self.best, self.run.bound, self.infeasible, self.details)
