"""The heuristic search for each goal, with exact repairs where the run asks for them."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.goals import Goal
from sleighpack.core.names import distinct_names
from sleighpack.core.notes import Notes
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.heuristics.containers.bins.annealing import anneal, suits_trading
from sleighpack.heuristics.containers.bins.packer import BinPacker
from sleighpack.heuristics.containers.blocks.goals import best_load, lowest_stack
from sleighpack.hybrid import loop
from sleighpack.hybrid.loads import LoadPool
from sleighpack.hybrid.operators.columns import ColumnGeneration
from sleighpack.hybrid.operators.containers import operators_for
from sleighpack.hybrid.protocol import Context
from sleighpack.hybrid.selection import Tallies, counting, report
from sleighpack.rules import checking
from sleighpack.rules.catalogue import only, rules_of
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.support import Support
from sleighpack.solving.findings import Findings
from sleighpack.solving.stacking.stretches import best_design
from sleighpack.solving.suitability import is_fleet, suits_columns, suits_mixes

if TYPE_CHECKING:
    from sleighpack.heuristics.containers.constrained.work import Work
    from sleighpack.hybrid.operators.patterns import PatternChoice

#: The share of the time that is kept for repairs, which need at least this many seconds.
_RULED_REPAIR_SHARE = 0.05
_LEAST_REPAIR_SECONDS = 0.15
_COLUMNS_SHARE = 0.6
#: A first search gets a share before mixes are chosen. The choice then runs beside the search, but
#: only for a share where there is one type of container, or one worker.
_BEFORE_MIXES = 0.02
_MIXES_SHARE = 0.3
_MIXES_ALONE = 0.35
_MIXES = "mix choice"
#: The share of the search for a load of few boxes in which they are traded.
_TRADING_SHARE = 0.7
#: The share for repairs when the user gives operators, a selection or an acceptance.
_USERS_SHARE = 0.5
#: The most calls of the built-in repairs for bins, and for other goals.
_MERGES = 50
_REGIONS = 500
#: Under stacking rules alone, the share of the search that gives every box full support.
_FULL_SUPPORT_SHARE = {"load": 0.05, "bins": 0.5, "height": 0.1}
#: The shares of a search under rules for a first try, and then to mend it if it found nothing.
_FIRST_TRY = 0.3
_MENDING = 0.4
#: The share of a search for height in which layers are tried.
_LAYERS_SHARE = 0.05


def _is_customised(run: Run) -> bool:
    return bool(run.operators or run.selection or run.acceptance)


def _plain_share(problem: Problem) -> float:
    """The share of the search for the kernels that know no rule but full support."""
    plain_goal = problem.goal in _FULL_SUPPORT_SHARE and is_fleet(problem) == (problem.goal.pays)
    if not (plain_goal and all(rule.basic or rule.by_full_support for rule in rules_of(problem))):
        return 0
    all_they_need = not problem.rules or (problem.support == 1 and only(problem, Support))
    return 1 if all_they_need else _FULL_SUPPORT_SHARE[problem.goal]


class GoalSearch:
    """Each call searches for the time of a step, and goes on from the calls before."""

    def __init__(self, found: Findings) -> None:
        self.found, self.problem = found, found.problem
        self.tallies: Tallies = {}
        self._packer: BinPacker | None = None
        self._pool = LoadPool(self.problem)

    def __call__(self, run: Run) -> None:
        found, problem = self.found, self.problem
        if problem.goal.keeps_order:
            if not problem.rules:
                found.take(best_design(problem, run))
            return
        has_time = run.budget.left > _LEAST_REPAIR_SECONDS
        if run.repair and has_time and not _is_customised(run) and suits_mixes(problem):
            self._search(run.share(_BEFORE_MIXES))
            if found.best is not None and found.open:
                both = run.share(1 if len(problem.containers) > 1 else _MIXES_SHARE)
                found.side_by_side(both, self._choose_mixes, self._search_and_repair, _MIXES_ALONE)
                found.details["operators"] = report(self.tallies)
            if not found.open or run.budget.spent:
                return
        self._search_and_repair(run)

    def _choose_mixes(self, run: Run) -> None:
        found, choice = self.found, self._mix_choice
        while (
            found.best is not None and found.open and not (run.budget.spent or choice.is_exhausted)
        ):
            loop.improve(
                self.problem, found.best, self._now(run), {_MIXES: choice}, self.tallies, 1
            )
            if f"The operator {_MIXES}" in run.notes.failed:
                return

    def _search_and_repair(self, run: Run) -> None:
        found, share = self.found, self._repair_share(run)
        self._search(run.share(1 - share))
        if share and found.best is not None:
            with run.notes.guard("The repair"):
                self.repair(run)
            if found.open and not run.budget.spent and not run.operators:
                self._search(run, again=True)

    def _repair_share(self, run: Run) -> float:
        if _is_customised(run):
            return _USERS_SHARE
        if run.repair and suits_columns(self.problem):
            return _COLUMNS_SHARE * (run.budget.left > _LEAST_REPAIR_SECONDS)
        # The exact models gain nothing on what the plain kernels can pack alone.
        share = _RULED_REPAIR_SHARE * (_plain_share(self.problem) < 1)
        worth_it = share * run.budget.left > _LEAST_REPAIR_SECONDS * (1 + (self.problem.goal.pays))
        return share * (run.repair and worth_it)

    def _now(self, run: Run) -> Run:
        return replace(self.found.run, budget=run.budget, workers=run.workers)

    def _search(self, run: Run, again: bool = False) -> None:
        """Only bins can go on where it stopped, so only that is searched `again`."""
        found, share = self.found, _plain_share(self.problem)
        if again and not self.problem.goal.pays:
            return
        if share and not found.settled:
            plain = {"height": self._height, "load": self._load, "bins": self._bins}
            plain[self.problem.goal](self._now(run.share(share)))
        if found.best is None and (share < 1 or self.problem.stacks) and not found.settled:
            self._ruled(run)
        elif share < 1 and found.open and not run.budget.spent:
            self._ruled(run)

    def repair(self, run: Run) -> None:
        """The operators work on the given boxes, so that they see the user's ids."""
        found, merged = self.found, self.found.merged
        operators = operators_for(self.problem) if run.repair else {}
        if run.repair and suits_columns(self.problem):
            operators, self._columns.workers = {"column generation": self._columns}, run.workers
        operators = distinct_names(run.operators, operators) | operators
        calls: float = _MERGES if self.problem.goal.pays else _REGIONS
        calls = math.inf if run.operators else calls
        if found.best is not None:
            own = replace(self._now(run), offer=lambda packing: found.offer(merged.of(packing)))
            loop.improve(
                found.given, merged.restored(found.best), own, operators, self.tallies, calls
            )
        found.details["operators"] = report(self.tallies)

    def _height(self, run: Run) -> None:
        found, first = self.found, None
        quick = replace(run.share(_LAYERS_SHARE), repair=False, notes=Notes(quiet=True))
        if not self.problem.rules and found.best is None:
            found.offer(first := best_design(self.problem, quick).packing)
        if not found.settled:
            lowest_stack(self.problem, self._now(run))
        if first is not None and found.best is first:
            run.notes.tell(*quick.notes.warnings)

    def _load(self, run: Run) -> None:
        trades = suits_trading(self.problem)
        best_load(self.problem, run.share(1 - _TRADING_SHARE * trades))
        if trades and not self.found.settled and not run.budget.spent:
            anneal(self.problem, self._now(run))

    def _bins(self, run: Run) -> None:
        packer = self._packer = self._packer or BinPacker(self.problem, run)
        packer.offer(self.found.best)
        packer.bound = run.bound
        packer.improve(run)

    @cached_property
    def _columns(self) -> ColumnGeneration:
        return ColumnGeneration(self.found.merged, self._pool)

    @cached_property
    def _mix_choice(self) -> "PatternChoice":
        from sleighpack.hybrid.operators.patterns import PatternChoice

        return PatternChoice(
            self.problem, self._pool, lambda own: self.found.take(Outcome(bound=own))
        )

    @cached_property
    def _work(self) -> "Work":
        from sleighpack.heuristics.containers.constrained.work import Work

        return Work(self.problem)

    def _ruled(self, run: Run) -> None:
        """The search stops early to be mended only while it has no packing at all."""
        found = self.found
        if run.repair and found.best is None:
            self._search_under_rules(run, give_up=run.share(_FIRST_TRY))
            if found.best is None and (draft := self._work.infeasible) is not None:
                self._mend(draft, run.share(_MENDING))
        if not found.settled and (not run.budget.spent or not run.repair):
            self._search_under_rules(run, give_up=run)
        if found.best is None and (draft := self._work.infeasible) is not None:
            self._describe_miss(draft)

    def _search_under_rules(self, run: Run, give_up: Run) -> None:
        from sleighpack.heuristics.containers.constrained import extent, fleet, one_load
        from sleighpack.models.bounds.extent import carton_sides

        problem, held = self.problem, self.found.held
        own = self._now(run.share(1))
        with own.budget.ending_when(lambda: give_up.budget.spent and not held):
            if is_fleet(problem):
                fleet.best_fleet(self._work, own, held)
            elif problem.goal.maximises:
                one_load.best_load(self._work, own)
            else:
                sides = (
                    carton_sides(problem)
                    if problem.goal is Goal.CARTON and not problem.rules
                    else None
                )
                extent.least_extent(self._work, own, held, sides)

    def _mend(self, draft: Packing, run: Run) -> None:
        from sleighpack.hybrid.infeasible import mend

        with run.notes.guard("The operator mend"), counting(self.tallies, "mend") as tally:
            context = Context(self.problem, np.random.default_rng(run.seed), run.budget)
            with suppress(UnsupportedError):
                self.found.offer(mended := mend(draft, context))
                if mended is not None:
                    tally.succeed(0)
        self.found.details["operators"] = report(self.tallies)

    def _describe_miss(self, draft: Packing) -> None:
        """For the result: what the nearest miss lacks, and the rules that it breaks."""
        given, packing = self.found.given, self.found.merged.restored(draft)
        needed = given.boxes.must_load | (not given.may_leave_out)
        lacking = (score.counts(given, packing) < given.boxes.quantity) & needed
        broken = [] if lacking.any() else checking.broken_rules(Stowage(given, packing))
        rules = [rule.name for rule in broken] or list(given.rules)
        self.found.details["conflict"] = {
            "rules": rules,
            "boxes": given.boxes.ids[lacking].tolist(),
        }
