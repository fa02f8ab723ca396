"""The search for bins: fill containers in turn, and work the boxes out of one."""

import threading
from fractions import Fraction
from itertools import count

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Run
from sleighpack.core.score import objective
from sleighpack.heuristics.containers.bins.ruin_recreate import Assignment
from sleighpack.heuristics.containers.bins.search import RuinAndRecreate
from sleighpack.heuristics.containers.blocks.beam import Loader, packing_of
from sleighpack.heuristics.containers.blocks.filling import fill_in_turn, fill_quickly
from sleighpack.heuristics.containers.blocks.goals import style_for
from sleighpack.rules.catalogue import has
from sleighpack.rules.max_load import MaxLoad
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: The exchange is for up to so many boxes, in all and in one container.
_MOST_EXCHANGED = 50_000
_MOST_IN_CONTAINER = 200
#: Beams over blocks pay from this many boxes in a container.
_LEAST_FOR_BEAM = 20
#: With more boxes than this, they get some time however few a container takes.
_MANY_BOXES = 4000


class BinPacker:
    """Holds the best packing so far, which its threads share. Rows must be merged kinds."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.bound, self._tell = run.bound, run.offer
        self.lock = threading.Lock()
        self.best: Packing | None = None
        self.cost = Fraction(0)
        self._searches: dict[int, tuple[RuinAndRecreate, Packing | None, Assignment | None]] = {}
        self.offer(fill_quickly(problem))

    @property
    def done(self) -> bool:
        return self.best is not None and self.cost == self.bound

    def offer(self, packing: Packing | None) -> bool:
        if packing is None:
            return False
        cost = objective(self.problem, packing)
        with self.lock:
            if improves := self.best is None or cost < self.cost:
                self.cost, self.best = cost, packing
        if improves:
            self._tell(packing)
        return improves

    def _fill_in_turn(self, number: int, budget: Budget) -> None:
        """Quick passes first, so that an easy problem ends early; each may favour other types."""
        problem = self.problem
        rng = np.random.default_rng(number)
        types = range(len(problem.containers))
        seconds = budget.left / 150
        loaders = [Loader(problem, k, style_for(problem, number)) for k in types]
        for attempt in count(number):
            if budget.spent or self.done:
                return
            bias = (1 + attempt % 2 * rng.uniform(-0.3, 0.3, len(types))).tolist()
            began = now()
            aim = budget.within(min(seconds, 0.8 * budget.left))
            loads = fill_in_turn(loaders, problem.available, aim, budget, bias)
            self.offer(packing_of(problem, loads) if loads else None)
            seconds = max(10 * seconds, now() - began)
            if budget.left < now() - began:
                return

    def _exchange(self, number: int, budget: Budget) -> None:
        if number not in self._searches:
            self._searches[number] = RuinAndRecreate(self.problem, number), None, None
        search, start, assigned = self._searches[number]
        several = len(self.problem.containers) > 1
        patience = 0.02

        def going_on() -> bool:
            return self.best is start and not self.done

        while not (budget.spent or self.done):
            if assigned is None or self.best is not start or several:
                start = self.best
                if (assigned := search.below(start)) is None and not several:
                    break
            if assigned is not None:
                own = budget.within(patience) if several else budget
                self.offer(search.fill(assigned, own, going_on))
                patience *= 1.2
        self._searches[number] = search, start, assigned

    def improve(self, run: Run) -> None:
        """Search until the budget ends or the bound is met. It may be called again."""
        problem = self.problem
        each = problem.count / (len(self.best.container_type) if self.best else 1)
        exchanges = problem.count <= _MOST_EXCHANGED and each <= _MOST_IN_CONTAINER
        exchanges &= not has(problem, MaxLoad)
        beams = 1.0 if not exchanges else 0.7 if each >= _LEAST_FOR_BEAM else 0.0
        beams = max(beams, 0.3 * (problem.count > _MANY_BOXES))

        def work(number: int) -> None:
            if beams and not self.done and not run.budget.spent:
                self._fill_in_turn(number, run.budget.share(beams))
            if exchanges and not self.done and not run.budget.spent:
                self._exchange(number, run.budget)

        run.on_each_worker(work)
