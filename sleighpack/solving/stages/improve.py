"""The stages that search for a better packing."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.goals import Goal
from sleighpack.core.names import distinct_names
from sleighpack.heuristics.loaders.bins.annealing import anneal
from sleighpack.heuristics.loaders.bins.search import RuinAndRecreate
from sleighpack.heuristics.search import selection
from sleighpack.heuristics.search.fill import Filler
from sleighpack.heuristics.search.one_load import best_load
from sleighpack.heuristics.search.refill import improve
from sleighpack.heuristics.search.shrink import least_extent
from sleighpack.hybrid import loop
from sleighpack.hybrid.loads import LoadPool
from sleighpack.hybrid.protocol import Context, Operator
from sleighpack.hybrid.selection import counting, report
from sleighpack.rules import checking
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.stowage import Stowage
from sleighpack.running.run import Outcome
from sleighpack.solving.stages.search import Search, Step

#: The most calls of the built-in repairs for bins, and for other goals.
_MERGES = 50
_REGIONS = 500
_PATTERNS = "mix choice"


def search_blocks(step: Step) -> None:
    """Load the one container with ever wider beams."""
    best_load(step.shipment, step.run)
    _describe_miss(step)


def shrink(step: Step) -> None:
    """Load all boxes into ever smaller rooms."""
    from sleighpack.models.bounds.extent import carton_sides

    problem = step.problem
    has_sums = problem.goal is Goal.CARTON and not rule_names(problem)
    least_extent(step.shipment, step.run, carton_sides(problem) if has_sums else None)
    _describe_miss(step)


def refill(step: Step) -> None:
    """Empty containers, and load them again at prices."""
    step.on_each_filler(improve)
    _describe_miss(step)


def fill_with_beams(step: Step) -> None:
    """Fill containers in turn, each with a beam."""
    step.on_each_filler(Filler.fill_with_beams)


def select_containers(step: Step) -> None:
    """Fill a cheaper choice of containers."""
    step.on_each_filler(selection.select_containers)


def anneal_load(step: Step) -> None:
    """Trade boxes in and out of one container."""
    anneal(step.problem, step.run)


def ruin_and_recreate(step: Step) -> None:
    """Drop a container, and refill parts of the others box by box."""
    kept, run = step.search.kept, step.run
    run.on_each_worker(lambda number: kept(RuinAndRecreate, step.problem, number).improve(run))


def _describe_miss(step: Step) -> None:
    """For the result: what the nearest miss lacks, and the rules that it breaks."""
    if step.incumbent.has_packing or not step.is_constrained or step.shipment.nearest_miss is None:
        return
    given, packing = step.features.given, step.features.merged.restored(step.shipment.nearest_miss)
    needed = given.boxes.must_load | (not given.may_leave_out)
    lacking = (score.counts(given, packing) < given.boxes.quantity) & needed
    broken = [] if lacking.any() else checking.broken_rules(Stowage(given, packing))
    rules = [rule.name for rule in broken] or list(rule_names(given))
    conflict = {"rules": rules, "boxes": given.boxes.ids[lacking].tolist()}
    step.take(Outcome(details={"conflict": conflict}))


def repair_nearest_miss(step: Step) -> None:
    """Let CP-SAT place anew what is at fault in the nearest miss."""
    from sleighpack.hybrid.infeasible import mend

    if (miss := step.shipment.nearest_miss) is None:
        return
    context = Context(step.problem, np.random.default_rng(step.run.seed), step.run.budget)
    with counting(step.search.tallies, "mend") as tally, suppress(UnsupportedError):
        step.run.offer(mended := mend(miss, context))
        if mended is not None:
            tally.succeed(0)
    step.take(Outcome(details={"operators": report(step.search.tallies)}))


def choose_patterns(step: Step) -> None:
    """Choose among all patterns, with ever more effort to test them."""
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
        on_given_boxes = replace(run, offer=lambda packing: run.offer(merged.of(packing)))
        loop.improve(
            step.features.given,
            merged.restored(best),
            on_given_boxes,
            operators,
            search.tallies,
            calls,
        )
    step.take(Outcome(details={"operators": report(search.tallies)}))
