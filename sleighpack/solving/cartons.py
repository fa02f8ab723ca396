"""A small order in a few containers: try the choices of containers, from the cheapest.

Most orders end here, with a proof, before any bound is worked out or any solver is imported.
"""

from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.core.run import Outcome, Run
from sleighpack.heuristics.containers.greedy import MOST_BOXES, WAYS, Greedy
from sleighpack.heuristics.containers.merging import Merged
from sleighpack.models.decomposition import orthogonal
from sleighpack.models.decomposition.choices import Choice, Chooser
from sleighpack.rules import checking
from sleighpack.rules.catalogue import only
from sleighpack.rules.support import Support
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import is_compiled

if TYPE_CHECKING:
    from sleighpack.heuristics.containers.bins.search import RuinAndRecreate

#: The most containers by volume and weight, the most choices to look at, and to leave in doubt.
_MOST_CONTAINERS = 5
_MOST_CHOICES = 20_000
_MOST_DOUBTS = 60
#: Each round of the kernels gives a choice this many times the work of the round before.
_GROWTH = 5
_FIRST_NODES = 400
_FIRST_REFILLS = 80
#: The rounds without a time limit and with one, and the most of a limit that all this may take.
_ROUNDS = {True: 3, False: 4}
_SHARE = 0.3
#: After the first round, only so many choices go on.
_MOST_KEPT = 8


class Order:
    """`doubts` are the choices before the best that were neither packed nor refuted."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.chooser = Chooser(problem)
        self.doubts: list[Choice] = []
        self.best: Packing | None = None
        self._steady = False
        #: The best packing's choice, or else the last that was looked at.
        self.end: Choice | None = None

    def _take(self, packing: Packing | None, rests: bool = False) -> bool:
        if packing is None:
            return False
        packing = packing if rests else checking.settled(self.problem, packing)
        if self.problem.rules and not checking.is_valid(self.problem, packing):
            return False
        self.best, self.end = packing, self.chooser.of(packing.container_type.tolist())
        self._steady = rests and len(packing.container_type) == 1
        self.doubts = [choice for choice in self.doubts if choice[:2] < self.end[:2]]
        return True

    def by_hand(self, budget: Budget) -> None:
        hand, quantity = Greedy(self.problem), self.problem.boxes.quantity.tolist()
        for choice in islice(self.chooser, _MOST_CHOICES):
            self.end = choice
            if self.chooser.is_too_small(choice):
                continue
            if budget.spent or len(self.doubts) == _MOST_DOUBTS:
                return
            for number, way in enumerate(WAYS):
                types = choice.types[:: 1 if number % 2 else -1]
                if self._take(hand.pack(types, way, quantity), way.supported):
                    return
                if number == 0 and self.chooser.is_too_narrow(choice):
                    break
            else:
                self.doubts.append(choice)

    @cached_property
    def _merged(self) -> Merged:
        return Merged(self.problem)

    @cached_property
    def _exchanger(self) -> "RuinAndRecreate":
        from sleighpack.heuristics.containers.bins.search import RuinAndRecreate

        return RuinAndRecreate(self._merged.problem, self.run.seed)

    def _try(self, choice: Choice, work: int) -> None:
        merged, found = self._merged, None
        if len(choice.types) == 1:
            rows = merged.problem.items()
            answer, corner, size = orthogonal.tested(
                merged.problem, *choice.types, rows, _FIRST_NODES * work
            )
            if answer == orthogonal.NO:
                self.doubts.remove(choice)
                return
            if answer == orthogonal.YES and not self.problem.rules:
                found = Packing(rows, corner, size, None, choice.types, self.problem.scale)
        found = found or self._exchanger.fill_these(choice.types, _FIRST_REFILLS * work)
        self._take(found and merged.restored(found))

    def by_kernels(self, budget: Budget) -> None:
        for number in range(_ROUNDS[self.run.may_stall]):
            # The roomiest of a cost is the likeliest to hold the boxes, and the last to be refuted.
            roomiest = sorted(self.doubts, key=lambda choice: (choice.cost, -choice.volume))
            for choice in roomiest[:_MOST_KEPT] if number else list(self.doubts):
                if choice in self.doubts and not budget.spent:
                    self._try(choice, _GROWTH**number)

    def outcome(self) -> Outcome:
        first = self.doubts[0] if self.doubts else self.end
        bound = None if first is None else first.cost * self.chooser.step
        return Outcome(self.best, bound, steady=self._steady)


def _all_by_hand(problem: Problem) -> Outcome:
    """For load: all boxes in the first container."""
    hand, quantity = Greedy(problem), problem.boxes.quantity.tolist()
    for way in WAYS:
        if (found := hand.pack([0], way, quantity)) is not None:
            if checking.is_valid(problem, found := checking.settled(problem, found)):
                return Outcome(found, score.objective(problem, found))
    return Outcome()


def is_proved(problem: Problem, found: Outcome) -> bool:
    return found.packing is not None and found.bound == score.objective(problem, found.packing)


def at_first_sight(problem: Problem, run: Run) -> Outcome:
    """A packing and a bound, either of which may be missing."""
    if problem.fixed or not 0 < problem.count <= MOST_BOXES or len(problem.boxes) > MOST_BOXES:
        return Outcome()
    if problem.goal.maximises:
        return _all_by_hand(problem)
    if not problem.goal.pays:
        return Outcome()
    order = Order(derived(problem, partial=False) if problem.partial else problem, run)
    if order.chooser.fewest > _MOST_CONTAINERS:
        return Outcome()
    order.by_hand(budget := run.budget.share(_SHARE))
    # Without kernels at hand, CP-SAT answers sooner than the compiler; it does not seek volume.
    worth_compiling = len(problem.containers) > 1 and order.best and order.doubts
    if (
        order.doubts
        and only(problem, Support)
        and (worth_compiling or is_compiled(orthogonal.fits))
    ):
        order.by_kernels(budget)
    found = order.outcome()
    # Partial bins would leave out a box that is worth nothing, to save a container.
    holds = not problem.partial or (is_proved(problem, found) and problem.worth.all())
    return found if holds else replace(found, bound=None)
