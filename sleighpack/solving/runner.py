"""Run a plan: share out the time, put stages side by side, survive faults, and keep the trace."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import partial

from sleighpack.core import score
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result, StageRecord
from sleighpack.rules.catalogue import only, rule_names
from sleighpack.rules.stable import Stable
from sleighpack.running.notes import Notes
from sleighpack.running.run import MOST_STALLING, Outcome, Run
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import meter, now, wall
from sleighpack.solving.features import Features
from sleighpack.solving.incumbent import Incumbent
from sleighpack.solving.params import ROUNDS
from sleighpack.solving.plan import BLOCKS, BOUNDS
from sleighpack.solving.stage import EARLY, Needs, Plan, Rows, Stage, amount, schedule
from sleighpack.solving.stages.objectives import bound_by_ranges
from sleighpack.solving.stages.search import Search, Step

_log = logging.getLogger("sleighpack.stages")
#: The finish gets this share of the time, and no more than so many seconds.
_FINISH_SHARE = 0.01
_FINISH_SECONDS = 0.5
#: The name under which a packing of the user's is held.
START = "start"
#: A stage that runs several times has one record, with its seconds added up.
Trace = dict[str, StageRecord]


def _number(value: Fraction | None) -> float | None:
    return None if value is None else plain(value)


def records_of(trace: Trace, result: Result) -> tuple[StageRecord, ...]:
    """End the trace with the checked objective: a long stack had none, and settling may gain."""
    names = list(trace)
    for name in names[names.index(result.found_by) :] if result.found_by in trace else ():
        trace[name] = trace[name]._replace(objective=result.objective)
    return tuple(trace.values())


def heuristic_outcome(problem: Problem, run: Run) -> Outcome:
    """Run the heuristics alone, for another problem than the user's."""
    budget, enough = run.budget.share(1), run.enough

    def watch(found: Incumbent) -> None:
        if enough is not None and found.rank and found.rank.loss <= score.loss(problem, enough):
            budget.interrupt()

    quiet_run = Run(
        budget, run.workers, run.seed, run.effort, False, skip=run.skip, notes=Notes(quiet=True)
    )
    return Runner(BLOCKS._replace(finish=()), problem, quiet_run, report=watch).outcome()


def _borrow(problem: Problem, run: Run) -> Packing | None:
    return heuristic_outcome(problem, run).packing


class Runner:
    """Follows one plan for one problem."""

    def __init__(
        self,
        plan: Plan,
        problem: Problem,
        run: Run,
        trace: Trace | None = None,
        report: Callable[[Incumbent], None] = lambda _: None,
    ) -> None:
        """Only a runner with a `trace` logs its stages."""
        self.plan, self.run, self.trace = plan, run, trace
        self.features = Features(problem, run, meter() is not None)
        if (
            run.effort
            and problem.stacks
            and not (rule_names(problem) or self.features.is_long_stack)
        ):
            self.run = replace(run, workers=1)  # So that any number of workers gives one stack.
        self.incumbent = Incumbent(self.features, report)
        self.search = Search(self.features, self.incumbent, _borrow)
        self._done: set[tuple[str, bool]] = set()
        self._has_begun, self._patience = False, math.inf

    def _call(self, stage: Stage, work: Callable[[Step], None], run: Run) -> None:
        found, began = self.incumbent, wall()
        offer = partial(found.offer, stage.name)
        stage_run = run.within(run.budget, bound=found.bound, offer=offer, best=found.best)
        with run.notes.guard(f"The stage {stage.name}") if stage.is_guarded else nullcontext():
            work(Step(self.search, stage.name, stage_run, stage.is_constrained))
        self._done.add((stage.name, stage.is_constrained))
        if self.trace is not None:
            seconds, facts = wall() - began, (_number(found.objective), _number(found.bound))
            before = self.trace[stage.name].seconds if stage.name in self.trace else 0
            self.trace[stage.name] = StageRecord(stage.name, before + seconds, *facts)
            _log.debug("%s: %.2f s, objective %s, bound %s", stage.name, seconds, *facts)

    def _side_by_side(self, stage: Stage, work: Callable[[Step], None], run: Run) -> None:
        """One worker runs the stage while the others search, until it ends."""
        if run.workers == 1 or meter():
            self._call(stage, work, run.share(amount(stage.alone, self.features)))
            return

        def one_side(is_first: bool) -> None:
            if is_first:
                self._call(stage, work, replace(run, workers=1))
                run.budget.interrupt()
            else:
                self._follow(stage.beside, replace(run, workers=run.workers - 1))

        run.map(one_side, (True, False))

    def _is_wanted(self, stage: Stage) -> bool:
        has_packing, skip = self.incumbent.has_packing, self.run.skip
        return not (
            stage.name in skip
            or stage.name.removeprefix(EARLY) in skip
            or (stage.once and (stage.name, stage.is_constrained) in self._done)
            or stage.needs is (Needs.NO_PACKING if has_packing else Needs.A_PACKING)
            or (self.search.is_without_kernels and stage.name and stage.needs_kernels)
        ) and bool(stage.when(self.features))

    def _follow(self, rows: Rows, run: Run, until_proved: bool = True) -> None:
        """Without a packing, a stage is begun even if the time is up, for its quick first try."""
        found = self.incumbent
        for stage in rows:
            if until_proved and (found.is_proved or (found.has_packing and run.budget.spent)):
                return
            if not self._is_wanted(stage):
                continue
            seconds = stage.seconds(self.features, run.budget.left)
            if seconds < amount(stage.least, self.features):
                continue
            budget = run.budget.within(seconds)
            if stage.needs is Needs.NO_PACKING:
                budget = budget.until(lambda: found.has_packing)
            if stage.may_stall and self._patience < math.inf:
                budget = budget.until(found.stalling(self._patience))
            stage_run = run.within(
                budget.until(lambda: found.is_proved) if until_proved else budget
            )
            if isinstance(stage.run, tuple):
                self._follow(stage.run, stage_run)
            elif stage.beside:
                self._side_by_side(stage, stage.run, stage_run)
            else:
                self._call(stage, stage.run, stage_run)

    def _in_rounds(self, run: Run) -> None:
        """Follow the plan again and again, each time for longer, until a round gains nothing."""
        found, features = self.incumbent, self.features
        is_plain = features.goal.pays and only(features.given, Stable)
        first, each = ROUNDS.first_of_bins if is_plain else ROUNDS.first
        if is_plain and features.given.options.physics and features.given.is_for_parcels:
            first, each = ROUNDS.first_of_an_order
        seconds = first + each * features.kinds
        while True:
            before, began, used = (found.rank, found.bound), now(), time.process_time()
            self._follow(self.plan.search, run.within(run.budget.within(seconds)))
            was_fair = time.process_time() - used >= ROUNDS.least_processor * (now() - began)
            is_same = before == (found.rank, found.bound) or self.search.is_without_kernels
            if found.is_proved or run.budget.spent or (found.has_packing and is_same and was_fair):
                return
            seconds *= 2

    def presolve(self) -> None:
        """Take the start and the bounds, and settle an easy problem. For few boxes it is quick."""
        if self._has_begun:
            return
        self._has_begun, found = True, self.incumbent
        found.offer(START, self.run.start, as_given=True)
        for stage in self.plan.presolve:
            if not found.is_proved:
                self._follow((stage,), self.run, until_proved=False)
        self.search.is_presolved = found.is_proved and found.found_by == found.bounded_by

    def go_on_from(self, known: Outcome) -> None:
        """Take the packing of the goal's stages, and their bound if it is for this objective."""
        found = self.incumbent
        found.offer(known.found_by or START, known.packing, as_given=True)
        bound = None if self.features.given.minimise else known.bound
        found.take(known.bounded_by or START, replace(known, packing=None, bound=bound))
        found.take(BOUNDS.name, bound_by_ranges(self.features.given, known.bound))

    def _print_plan(self, seconds: float) -> None:
        rows = schedule(self.plan.search, self.features, seconds)
        lines = [f"  {name}: up to {seconds:.2f} s" for name, seconds in rows]
        _log.debug("\n".join(["The plan, until a proof ends it:", *lines]))

    def outcome(self, patience: float = math.inf) -> Outcome:
        """A stage that may stall ends when it has gained nothing for the seconds of `patience`."""
        self.presolve()
        self._patience = patience
        run, found, given = self.run, self.incumbent, self.features.given
        finishing = min(_FINISH_SHARE * run.budget.left, _FINISH_SECONDS)
        if given.stacks or not self.plan.finish:
            finishing = 0
        search = run.within(run.budget.within(run.budget.left - finishing))
        if self.trace is not None and _log.isEnabledFor(logging.DEBUG) and not found.is_proved:
            self._print_plan(search.budget.left)
        if (
            run.may_stall
            and given.count <= MOST_STALLING
            and self.plan.finish
            and not found.is_proved
        ):
            self._in_rounds(search)
        else:
            self._follow(self.plan.search, search)
        with run.notes.guard("Settling the boxes"):
            if found.has_packing and not run.budget.interrupted:
                self._follow(self.plan.finish, run.within(Budget.of(finishing)), until_proved=False)
            outcome = found.outcome()
            if outcome.packing is not None:
                outcome.details.pop("conflict", None)
            return outcome
        return Outcome(bound=found.bound, grid=found.grid)
