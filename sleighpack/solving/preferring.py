"""After the goal: which preferences are sought, and how the time is shared between the two."""

import math
from collections.abc import Callable
from dataclasses import replace

from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, goal_alone
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import only, rule_names
from sleighpack.rules.preferences import falling, implied, moved, splits
from sleighpack.rules.stable import Stable
from sleighpack.rules.stowage import Stowage
from sleighpack.running.run import MOST_STALLING, Outcome, Run
from sleighpack.solving.features import Features
from sleighpack.solving.incumbent import Incumbent
from sleighpack.solving.params import EXACT
from sleighpack.solving.plan import AUTO, KEEPING, MENDING
from sleighpack.solving.runner import Runner, heuristic_outcome
from sleighpack.solving.stage import Plan, Rows

Report = Callable[[Incumbent], None]
#: The share of the time left, and the most seconds, in which a packing without physics is sought.
_WITHOUT_PHYSICS = 0.15, 0.5
_SECONDS_A_BOX = 0.001
#: The stages whose bounds know no physics, so that no packing without it can beat them.
_GEOMETRIC = "bounds", "container choice", "set covering"


def with_implied(problem: Problem, run: Run) -> Problem:
    """The problem with the preferences that its containers imply, if it states none."""
    if not (names := implied(problem)):
        return problem
    wished = derived(problem, prefer=names)
    return wished if Features(wished, run, False).suits_restowing else problem


def share_of_the_goal(problem: Problem, features: Features) -> tuple[float, float]:
    """The most of the time that the goal gets, and the share without gain that ends a stage."""
    if problem.minimise or problem.earlier is not None:
        return 0.5, 0.2
    if problem.has_objectives:
        return 0.85, 0.2
    if not implied(problem) or features.is_long_stack or problem.count <= 1:
        return 1, math.inf
    # Only there is room likely to be left, in which the same boxes can stand better.
    is_few = features.is_roomy and features.takes_few_containers
    is_small = problem.count <= MOST_STALLING and not problem.goal.maximises
    is_loose = problem.is_on_pallets or (problem.goal.pays and is_few) or is_small
    if "tight" in implied(problem):
        return (0.6, 0.2) if problem.goal.pays else (0.9, math.inf)
    return (0.75, 0.25) if is_loose else (0.97, math.inf)


def is_plain_order(problem: Problem) -> bool:
    """Whether boxes go into cartons, under no rule but those that such an order has unasked."""
    if problem.options.physics:
        return problem.is_for_parcels and only(problem, Stable)
    is_large = problem.units[0] and not problem.is_for_parcels
    return not (
        rule_names(problem) or is_large or any(c.pallet or c.door for c in problem.containers)
    )


def _is_small_order(problem: Problem, first: Runner) -> bool:
    """Whether a quick answer counts more than a tidy one."""
    chooses = len(problem.containers) > 1 and first.run.may_stall
    is_quick = first.features.is_order and (first.search.is_presolved or chooses)
    return is_quick and is_plain_order(problem)


def _is_settled(problem: Problem, first: Runner, packing: Packing) -> bool:
    """Whether a few boxes in cartons, or a stack, have nothing to gain from restowing."""
    is_large = (problem.units[0] or problem.options.physics) and not problem.is_for_parcels
    is_few = problem.count <= MOST_STALLING and not (is_large or problem.boxes.states("stop"))
    if problem.is_on_pallets or (problem.goal.has_door and not is_few):
        return False
    if first.search.is_without_kernels or (first.search.is_presolved and first.search.is_steady):
        return True
    if problem.options.must_stand and _is_small_order(problem, first):
        return True
    stowage = Stowage(problem, packing)
    is_low = (
        first.search.is_presolved
        or not problem.goal.has_door
        or problem.count <= EXACT.without_kernels
    )
    return is_low and not falling(stowage) and splits(stowage) < max(len(packing.container_type), 1)


class Preferring:
    """Goes on from the goal's outcome, with the stages that cost nothing in the goal."""

    def __init__(self, problem: Problem, first: Runner, run: Run) -> None:
        self.problem, self.first, self.run = problem, first, run
        #: The user's operators are for the user's objectives alone.
        self._ours = replace(run, operators=(), selection=None, acceptance=None)

    def _follow(
        self,
        rows: Rows,
        problem: Problem,
        run: Run,
        known: Outcome,
        report: Report = lambda _: None,
    ) -> Outcome:
        runner = Runner(Plan((), rows), problem, run, self.first.trace, report)
        runner.go_on_from(known)
        return runner.outcome()

    def _standing(self, problem: Problem, run: Run, known: Outcome) -> Outcome:
        """Make the boxes stand, as far as that costs nothing in the goal or in any objective."""
        if known.packing is None or not falling(
            Stowage(*checking.on_one_grid(problem, known.packing))
        ):
            return known
        wished = derived(problem, prefer=(*problem.prefer, "stands"))
        found = self._follow(MENDING, wished, run, replace(known, preferred=()))
        return replace(known, packing=found.packing, found_by=found.found_by)

    def _stated(self, known: Outcome, report: Report) -> Outcome:
        """Beside objectives that are functions, `stands` is the last of the preferences."""
        problem, rows = self.problem, self.first.plan.objectives
        has_functions = problem.minimise or any(map(callable, problem.prefer))
        is_asked = "stands" in problem.prefer or problem.options.must_stand
        if is_asked or not has_functions or rows is not AUTO.objectives:
            return self._follow(rows, problem, self.run, known, report)
        known = self._standing(goal_alone(problem), self._ours.share(0.3), known)
        known = self._follow(rows, problem, self.run.share(0.85), known, report)
        return self._standing(problem, self._ours, known)

    def _kept(self, known: Outcome) -> Outcome:
        problem = self.problem
        names = [name for name in problem.prefer or implied(problem) if isinstance(name, str)]
        wished = derived(problem, prefer=("unmoved", *names), implies_preferences=True)
        found = self._follow(KEEPING, wished, self._ours, replace(known, preferred=()))
        assert found.packing is not None
        details = known.details | {"moved": moved(Stowage(problem, found.packing))}
        return replace(known, packing=found.packing, found_by=found.found_by, details=details)

    def _with_price_of_physics(self, known: Outcome) -> Outcome:
        """Say so, if a brief search finds a cheaper packing that breaks a rule of physics."""
        goal, first = self.first.features.given, self.first
        is_least = first.incumbent.is_proved and known.bounded_by in _GEOMETRIC
        if known.packing is None or is_least or goal.options.partial or self.problem.minimise:
            return known
        geometry, (share, most) = derived(goal, physics=False), _WITHOUT_PHYSICS
        if not Features(geometry, self.run, first.features.is_metered).has_kernels:
            return known
        seconds = min(share * self.run.budget.left, most, _SECONDS_A_BOX * goal.count)
        cheaper = heuristic_outcome(
            geometry, self._ours.within(self.run.budget.within(seconds))
        ).packing
        if cheaper is None or (cost := ranking.objective(goal, cheaper)) >= ranking.objective(
            goal, known.packing
        ):
            return known
        if not (broken := [rule.name for rule in checking.broken_rules(Stowage(goal, cheaper))]):
            return replace(known, packing=cheaper, found_by="greedy filling")
        self.run.notes.tell(
            f"With --no-physics there is a packing at a cost of {plain(cost)}, "
            f"which breaks: {', '.join(broken)}."
        )
        price = {"without_physics": {"objective": plain(cost), "rules": broken}}
        return replace(known, details=known.details | price)

    def outcome(self, known: Outcome, report: Report) -> Outcome:
        """The user's objectives if there are any, and else those that the containers imply."""
        problem, first = self.problem, self.first
        is_ours = first.plan.objectives is AUTO.objectives
        if is_ours and problem.options.physics and problem.goal.pays:
            known = self._with_price_of_physics(known)
        if known.packing is not None and problem.earlier is not None:
            return self._kept(known)
        if problem.has_objectives:
            return self._stated(known, report)
        if not (is_ours and known.packing and implied(problem)):
            return known
        if _is_settled(problem, first, known.packing):
            return known
        if (wished := with_implied(problem, self.run)) is problem:
            return known
        rows = MENDING if _is_small_order(problem, first) else AUTO.objectives
        return self._follow(rows, wished, self._ours, known)
