"""Presolve: bounds, and for a small order the choices of containers, from the cheapest.

Most orders end here, with a proof, before any bound is worked out or any solver is imported.
"""

from itertools import islice

from sleighpack.core.packing import Packing
from sleighpack.heuristics.loaders.first_fit import WAYS, Greedy
from sleighpack.models.decomposition import orthogonal
from sleighpack.models.decomposition.choices import Choice, Chooser
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import only, rule_names
from sleighpack.rules.stable import Stable
from sleighpack.rules.support import Support
from sleighpack.running.run import Outcome
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import is_compiled
from sleighpack.solving.stages.search import Step

#: The most containers by volume and weight, the most choices to look at, and to leave in doubt.
_MOST_CONTAINERS = 5
_MOST_CHOICES = 20_000
_MOST_DOUBTS = 60
#: Up to so many boxes, every way of packing a choice is tried even if the time is up.
_QUICK = 30
#: With more, and one type of container, the kernels get so many seconds for each box.
_A_BOX = 0.001
#: Each round of the kernels gives a choice this many times the work of the round before.
_GROWTH = 5
_FIRST_NODES = 400
_FIRST_REFILLS = 80
#: The rounds without a time limit, and with one.
_ROUNDS = {True: 3, False: 4}
#: After the first round, only so many choices go on.
_MOST_KEPT = 8


class _Choices:
    """`doubts` are the choices before the best that were neither packed nor refuted."""

    def __init__(self, step: Step) -> None:
        self.step, self.problem = step, step.features.given
        self.chooser = Chooser(self.problem)
        self.doubts: list[Choice] = []
        #: The best packing's choice, or else the last that was looked at.
        self.end: Choice | None = None

    def _take(self, packing: Packing | None, rests: bool = False) -> bool:
        if packing is None:
            return False
        packing = packing if rests else checking.settled(self.problem, packing)
        is_sure = only(self.problem, Support, Stable) if rests else not rule_names(self.problem)
        if self.problem.gap or self.problem.insets.any():
            is_sure = False
        if not (is_sure or checking.is_valid(self.problem, packing)):
            return False
        self.step.take(Outcome(packing), as_given=True)
        self.end = self.chooser.of(packing.container_type.tolist())
        self.step.search.is_steady = rests and len(packing.container_type) == 1
        self.doubts = [choice for choice in self.doubts if choice[:2] < self.end[:2]]
        return True

    def greedily(self, budget: Budget) -> None:
        greedy, quantity = Greedy(self.problem), self.problem.boxes.quantity.tolist()
        for choice in islice(self.chooser, _MOST_CHOICES):
            self.end = choice
            if self.chooser.is_too_small(choice):
                continue
            if budget.spent or len(self.doubts) == _MOST_DOUBTS:
                return
            for number, way in enumerate(WAYS):
                types = choice.types[:: 1 if number % 2 else -1]
                if self._take(greedy.pack(types, way, quantity), way.supported):
                    return
                if number == 0 and self.chooser.is_too_narrow(choice):
                    break
                if budget.spent and self.problem.count > _QUICK:
                    return
            else:
                self.doubts.append(choice)

    def _try(self, choice: Choice, work: int) -> None:
        from sleighpack.heuristics.loaders.bins.search import RuinAndRecreate

        merged, found = self.step.features.merged, None
        if len(choice.types) == 1:
            rows = merged.problem.items()
            answer, corner, size = orthogonal.tested(
                merged.problem, *choice.types, rows, _FIRST_NODES * work
            )
            if answer == orthogonal.NO:
                self.doubts.remove(choice)
                return
            if answer == orthogonal.YES:
                found = Packing(rows, corner, size, None, choice.types, self.problem.scale)
                if self._take(merged.restored(found)):
                    return
        search = self.step.search.kept(RuinAndRecreate, merged.problem, self.step.run.seed)
        found = search.fill_these(choice.types, _FIRST_REFILLS * work)
        self._take(found and merged.restored(found))

    def by_kernels(self, budget: Budget) -> None:
        for number in range(_ROUNDS[self.step.run.may_stall]):
            # The roomiest of a cost is the likeliest to hold the boxes, and the last to be refuted.
            roomiest = sorted(self.doubts, key=lambda choice: (choice.cost, -choice.volume))
            for choice in roomiest[:_MOST_KEPT] if number else list(self.doubts):
                if choice in self.doubts and not budget.spent:
                    self._try(choice, _GROWTH**number)


def _is_settled(step: Step) -> bool:
    """Whether the cost is proved, and there is no other type that might save volume."""
    return step.incumbent.is_proved and len(step.features.given.containers) == 1


def choose_containers(step: Step) -> None:
    """Try the choices of containers from the cheapest on, and refute those that fail."""
    choices, problem = _Choices(step), step.features.given
    if choices.chooser.fewest > _MOST_CONTAINERS:
        return
    choices.greedily(step.run.budget)
    if choices.doubts and problem.count > _QUICK:  # Bounds are far quicker than the kernels.
        bounds(step)
    if choices.doubts and only(problem, Support, Stable) and not _is_settled(step):
        # Without kernels at hand, CP-SAT answers sooner than the compiler; it does not seek volume.
        is_worth_compiling = len(problem.containers) > 1 and step.incumbent.has_packing
        budget = step.run.budget
        if problem.count > _QUICK and len(problem.containers) == 1:
            budget = budget.within(_A_BOX * problem.count)  # Later stages do better with so many.
        if is_worth_compiling or step.features.is_metered or is_compiled(orthogonal.fits):
            choices.by_kernels(budget)
    if (first := choices.doubts[0] if choices.doubts else choices.end) is not None:
        step.take(Outcome(bound=first.cost * choices.chooser.step))


def first_fit(step: Step) -> None:
    """Try to put all boxes into the first container, which is then the best load."""
    problem = step.features.given
    greedy, quantity = Greedy(problem), problem.boxes.quantity.tolist()
    for way in WAYS:
        if (found := greedy.pack([0], way, quantity)) is not None:
            if checking.is_valid(problem, found := checking.settled(problem, found)):
                step.take(Outcome(found, ranking.objective(problem, found)), as_given=True)
                return
        if step.run.budget.spent and problem.count > _QUICK:
            return


def bounds(step: Step) -> None:
    """Take the best of the quick bounds. A problem without boxes is answered here."""
    from sleighpack.models.bounds import proven_bound

    problem = step.features.given
    if problem.count == 0:
        types = problem.fixed.types if problem.fixed else None
        empty = Packing([], [], [], None, types, problem.scale)
        is_valid = checking.is_valid(problem, empty)
        found = Outcome(empty, ranking.objective(problem, empty))
        step.take(found if is_valid else Outcome(infeasible=True), as_given=True)
    elif not problem.options.partial:
        bound = proven_bound(problem, step.run.budget)
        step.take(Outcome(bound=bound, infeasible=bound is None))
