"""The heuristic search for each goal, with exact repairs where the run asks for them."""

from collections.abc import Callable
from dataclasses import replace

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.geometry import settle
from sleighpack.core.notes import Notes
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.heuristics.containers.bins.packer import BinPacker
from sleighpack.heuristics.containers.blocks.goals import best_load, lowest_stack
from sleighpack.heuristics.containers.merging import Merged
from sleighpack.hybrid import containers
from sleighpack.hybrid.selection import Tallies, counting, report
from sleighpack.solving.findings import Findings
from sleighpack.solving.stacking import best_design

MOST_KINDS = 100_000
#: The share of the time that is kept for repairs, which need at least this many seconds.
_REPAIR_SHARE = 0.04
_LEAST_REPAIR_SECONDS = 0.15
#: The most calls of the repairs for bins, and for load.
_MERGES = 50
_REGIONS = 500
#: Up to so many kinds, and boxes, blocks stack lower than layers do.
_FEW_KINDS = 1000
_FEW_BOXES = 200_000


def on_kinds(method: Callable[[Findings], None], problem: Problem, run: Run) -> Outcome:
    """Run a method on the boxes merged into kinds, and let the boxes of its packing settle."""
    if problem.goal == "sleigh":
        method(found := Findings(problem, run))
        return found.outcome()
    merged = Merged(problem)
    if len(merged.problem.boxes) > MOST_KINDS:
        raise UnsupportedError(
            f"there are {len(merged.problem.boxes):,} different boxes; with containers or "
            f"stacking rules the limit is {MOST_KINDS:,}"
        )
    method(found := Findings(merged.problem, run))
    if found.best is None:
        return found.outcome()
    packing = merged.restored(found.best)
    if not problem.rules:
        settle(packing.corner, packing.size, packing.container)
    return replace(found.outcome(), packing=packing)


def suits_blocks(problem: Problem) -> bool:
    """For the goal height."""
    return bool(problem.rules) or (len(problem.boxes) <= _FEW_KINDS and problem.count <= _FEW_BOXES)


class GoalSearch:
    """Each call searches for the time of a step, and goes on from the calls before."""

    def __init__(self, found: Findings) -> None:
        self.found, self.problem = found, found.problem
        self.tallies: Tallies = {}
        self._bins_search: BinPacker | None = None

    def __call__(self, run: Run) -> None:
        goal = self.problem.goal
        # The exact repairs of containers know no stacking rules.
        repairs = run.repair and not self.problem.rules
        repairs &= _REPAIR_SHARE * run.budget.left > _LEAST_REPAIR_SECONDS
        if goal == "sleigh":
            self.found.take(best_design(self.problem, run))
        elif goal == "height":
            self._height(run)
        elif goal == "load":
            self._load(run, repairs)
        else:
            self._bins(run, repairs)
        if self.tallies:
            self.found.details["operators"] = report(self.tallies)

    def _repaired(self, packing: Packing, run: Run, calls: int) -> Packing:
        operators = containers.OPERATORS[self.problem.goal]
        return containers.improve(self.problem, packing, run, operators, self.tallies, calls)

    def _height(self, run: Run) -> None:
        found, first = self.found, None
        if not self.problem.rules and found.best is None:
            quick = replace(run.share(0.05), repair=False, notes=Notes(quiet=True))
            found.offer(first := best_design(self.problem, quick).packing)
        if not found.settled:
            found.offer(lowest_stack(self.problem, replace(run, start=found.best)))
        if first is not None and found.best is first:
            run.notes.tell(*quick.notes.warnings)

    def _load(self, run: Run, repairs: bool) -> None:
        found = self.found
        found.offer(best_load(self.problem, run.share(1 - _REPAIR_SHARE * repairs)))
        if repairs and found.best is not None and found.open:
            found.offer(self._repaired(found.best, run, _REGIONS))

    def _bins(self, run: Run, repairs: bool) -> None:
        search = self._bins_search = self._bins_search or BinPacker(self.problem, run)
        search.offer(self.found.best)
        search.bound = run.bound
        search.improve(run.share(1 - 2 * _REPAIR_SHARE * repairs))
        if repairs and search.best is not None and not search.done:
            search.offer(self._repaired(search.best, run.share(0.1), _MERGES))
            with counting(self.tallies, "set covering") as tally:
                before = search.cost
                if search.offer(search.cover(run)):
                    tally.succeed(float(before - search.cost))
            search.improve(run)
        self.found.offer(search.best)
