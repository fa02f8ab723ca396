"""The stages that search for a better packing."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.goals import Goal
from sleighpack.core.names import distinct_names
from sleighpack.core.packing import Packing
from sleighpack.heuristics.loaders.bins.annealing import anneal
from sleighpack.heuristics.loaders.bins.search import RuinAndRecreate
from sleighpack.heuristics.loaders.blocks.goals import best_load, lowest_stack, style_for
from sleighpack.heuristics.search import fill as filling
from sleighpack.hybrid import loop
from sleighpack.hybrid.loads import LoadPool
from sleighpack.hybrid.protocol import Context, Operator
from sleighpack.hybrid.selection import counting, report
from sleighpack.rules import checking
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.stowage import Stowage
from sleighpack.running.run import Outcome
from sleighpack.solving.stages.search import Search, Step

if TYPE_CHECKING:
    from sleighpack.heuristics.search.refill import FleetSearch
    from sleighpack.heuristics.search.shipment import Work

#: The most calls of the built-in repairs for bins, and for other goals.
_MERGES = 50
_REGIONS = 500
#: The share of a greedy filling's time after which no further parameters are tried.
_TRYING = 0.15
_PATTERNS = "mix choice"


def search_blocks(step: Step) -> None:
    best_load(step.problem, step.run)


def search_strip(step: Step) -> None:
    lowest_stack(step.problem, step.run)


def anneal_load(step: Step) -> None:
    anneal(step.problem, step.run)


def plain_filler(step: Step, number: int) -> filling.Filler:
    return step.search.kept(filling.Filler, step.problem, style_for(step.problem, number))


def fill_with_beams(step: Step) -> None:
    run = step.run
    run.on_each_worker(lambda k: filling.fill_with_beams(plain_filler(step, k), run, k))


def ruin_and_recreate(step: Step) -> None:
    kept, run = step.search.kept, step.run
    run.on_each_worker(lambda number: kept(RuinAndRecreate, step.problem, number).improve(run))


def _work(search: Search) -> "Work":
    from sleighpack.heuristics.search.shipment import Work

    return search.kept(Work, search.features.problem)


def fleet_search(step: Step, number: int) -> "FleetSearch":
    from sleighpack.heuristics.search.refill import FleetSearch

    return step.search.kept(FleetSearch, _work(step.search), number)


def fill_greedily_under_rules(step: Step) -> None:
    run, _ = step.run, _work(step.search)
    run.on_each_worker(
        lambda k: fleet_search(step, k).fill_greedily(run, run.budget.share(_TRYING))
    )


def fill_with_beams_under_rules(step: Step) -> None:
    step.run.on_each_worker(lambda number: fleet_search(step, number).fill_with_beams(step.run))


def search_under_rules(step: Step) -> None:
    from sleighpack.heuristics.search import one_load
    from sleighpack.heuristics.search import shrink as extent
    from sleighpack.models.bounds.extent import carton_sides

    problem, run, work = step.problem, step.run, _work(step.search)
    if step.features.is_fleet:
        run.on_each_worker(lambda number: fleet_search(step, number).improve(run))
    elif problem.goal.maximises:
        one_load.best_load(work, run)
    else:
        has_sums = problem.goal is Goal.CARTON and not rule_names(problem)
        extent.least_extent(work, run, carton_sides(problem) if has_sums else None)
    if not step.incumbent.has_packing and work.infeasible is not None:
        _describe_miss(step, step.features.merged.restored(work.infeasible))


def find_any_under_rules(step: Step) -> None:
    budget = step.run.budget.until(lambda: step.incumbent.has_packing)
    search_under_rules(replace(step, run=step.run.within(budget)))


def _describe_miss(step: Step, packing: Packing) -> None:
    """For the result: what the nearest miss lacks, and the rules that it breaks."""
    given = step.features.given
    needed = given.boxes.must_load | (not given.may_leave_out)
    lacking = (score.counts(given, packing) < given.boxes.quantity) & needed
    broken = [] if lacking.any() else checking.broken_rules(Stowage(given, packing))
    rules = [rule.name for rule in broken] or list(rule_names(given))
    conflict = {"rules": rules, "boxes": given.boxes.ids[lacking].tolist()}
    step.take(Outcome(details={"conflict": conflict}))


def repair_nearest_miss(step: Step) -> None:
    from sleighpack.hybrid.infeasible import mend

    if (miss := _work(step.search).infeasible) is None:
        return
    context = Context(step.problem, np.random.default_rng(step.run.seed), step.run.budget)
    with counting(step.search.tallies, "mend") as tally, suppress(UnsupportedError):
        step.run.offer(mended := mend(miss, context))
        if mended is not None:
            tally.succeed(0)
    step.take(Outcome(details={"operators": report(step.search.tallies)}))


def choose_patterns(step: Step) -> None:
    from sleighpack.hybrid.operators.patterns import PatternChoice

    search, run = step.search, step.run
    choice = search.kept(PatternChoice, step.problem, search.kept(LoadPool, step.problem))
    choice.prove = lambda bound: step.take(Outcome(bound=bound))
    operators: dict[str, Operator] = {_PATTERNS: choice}
    while operators and (best := run.best()) and not (run.budget.spent or choice.is_exhausted):
        loop.improve(step.problem, best, run, operators, search.tallies, 1)
    step.take(Outcome(details={"operators": report(search.tallies)}))


def _operators(search: Search) -> dict[str, Operator]:
    from sleighpack.hybrid.operators.columns import ColumnGeneration
    from sleighpack.hybrid.operators.containers import operators_for

    features, run = search.features, search.features.run
    ours = operators_for(features.problem) if run.repair else {}
    if features.suits_columns:
        pool = search.kept(LoadPool, features.problem)
        ours = {"column generation": ColumnGeneration(features.merged, pool)}
    return distinct_names(run.operators, ours) | ours


def search_neighbourhoods(step: Step) -> None:
    """The operators work on the given boxes, so that they see the user's ids."""
    search, merged, run = step.search, step.features.merged, step.run
    operators = search.kept(_operators, search)
    calls = math.inf if run.operators else _MERGES if step.problem.goal.pays else _REGIONS
    if (best := run.best()) is not None:
        own = replace(run, offer=lambda packing: run.offer(merged.of(packing)))
        loop.improve(
            step.features.given, merged.restored(best), own, operators, search.tallies, calls
        )
    step.take(Outcome(details={"operators": report(search.tallies)}))
