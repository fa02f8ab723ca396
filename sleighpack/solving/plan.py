"""Which stages run, when, and with what share of the time that is left. `runner.py` follows it.

A stage is passed over once the incumbent is proved, and ends as soon as it is.
"""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from sleighpack.core.goals import Goal
from sleighpack.heuristics.loaders.block_merging import is_exact_fit
from sleighpack.rules.catalogue import only
from sleighpack.rules.support import Support
from sleighpack.runtime.costs import seconds_for
from sleighpack.solving.features import Features
from sleighpack.solving.stages import (
    construct,
    exact,
    finish,
    improve,
    lending,
    objectives,
    pallets,
    presolve,
    selection,
)
from sleighpack.solving.stages.search import Step

Amount = float | Callable[[Features], float]
BOUND_SECONDS = 20
#: The prefix of the stages of a first, short search.
EARLY = "early "
#: A row that only shares its time among other rows has no name.
GROUP = ""


class Needs(Enum):
    """What must be at hand for a stage to run."""

    NOTHING = auto()
    A_PACKING = auto()
    NO_PACKING = auto()


class Stage(NamedTuple):
    name: str
    when: Callable[[Features], object]
    share: Amount
    #: What it does; or the stages that share its time, if it is a group.
    run: "Callable[[Step], None] | Rows"
    needs: Needs = Needs.NOTHING
    #: The most seconds that it takes, and the least without which it is not begun.
    most: Amount = math.inf
    least: Amount = 0
    #: It runs on one worker while the others run these. A lone worker gives it the share `alone`.
    beside: "Rows" = ()
    alone: Amount = 1
    #: A later round would only repeat it.
    once: bool = False
    #: It gains step by step, so it gives way to the objectives when it has stalled.
    may_stall: bool = False
    needs_kernels: bool = True
    #: A fault in it is survived, with a warning.
    is_guarded: bool = True


Rows = tuple[Stage, ...]


class Plan(NamedTuple):
    presolve: Rows
    search: Rows
    finish: Rows = ()
    #: The stages for the user's objectives, which begin from the packing that the others end with.
    objectives: Rows = ()


def always(_: Features) -> bool:
    return True


def _by_hand(f: Features) -> float:
    """The share of the packers in plain Python, which know no rule but support."""
    return 0.3 if only(f.given, Support) else 0.03


def _repairs(f: Features) -> float:
    """The share that is kept for the large neighbourhood search, if it has time to start."""
    if f.run.is_customised:
        return 0.5
    share = 0.6 if f.suits_columns else 0.05 * (f.run.repair and f.needs_constrained)
    return share * (share * f.seconds > 0.15 * (1 + (f.goal.pays and f.has_rules)))


def _plain(f: Features) -> float:
    """The share of the kernels without rules. Under rules, they give every box full support."""
    return {"load": 0.05, "bins": 0.5, "height": 0.1}[f.goal] if f.needs_constrained else 1


def _beams(f: Features) -> float:
    """The share of those that goes to beams, before ruin and recreate gets the rest."""
    return 1 if not f.suits_recreating else f.suits_beams * (0.7 if f.is_roomy else 0.3)


def _catalogue(f: Features) -> float:
    """The time to list the blocks of many kinds, a few times over."""
    return seconds_for("catalogue", 3 * f.kinds * len(f.given.containers)) * (f.kinds > f.batch)


def _early(rows: Rows) -> Rows:
    named = (row._replace(name=EARLY + row.name) for row in rows)
    return tuple(row for row in named if row.needs is not Needs.NO_PACKING)


def _masters(when: Callable[[Features], bool], share: Amount, **how: Any) -> Rows:
    """The decomposition that bounds bins, and the one that bounds a load."""
    return (
        Stage("set covering", lambda f: f.goal.pays and when(f), share, exact.raise_cost, **how),
        Stage("knapsack", lambda f: f.goal.maximises and when(f), share, exact.lower_worth, **how),
    )


def _unless_long(*rows: Stage) -> Rows:
    """A long stack takes one stage; every other problem takes these."""
    stretches = Stage("stacking", lambda f: f.is_long_stack, 1, construct.stack_in_stretches)
    return stretches, Stage(GROUP, lambda f: not f.is_long_stack, 1, rows)


# Each row reads: name, when; share, what it runs; and the rest.
# fmt: off
ORDERS = (
    Stage("container choice", lambda f: f.is_order and f.goal.pays,
          _by_hand, presolve.choose_containers),
    Stage("first fit", lambda f: f.is_order and f.goal.maximises,
          _by_hand, presolve.first_fit),
)
BOUNDS = Stage("bounds", always, 0.1, presolve.bounds, most=BOUND_SECONDS)
CONSTRUCTIONS = (
    Stage("walls", lambda f: f.needs_walls,
          0.3, construct.build_walls, once=True),
    Stage("layers", lambda f: f.is_plain(Goal.HEIGHT) and not f.has_rules,
          0.05, construct.stack_in_layers, once=True),
    Stage("batches", lambda f: f.suits_batches,
          1, construct.fill_in_batches, once=True),
    Stage("greedy filling", lambda f: f.is_plain(Goal.BINS) and not f.suits_batches,
          0.5, construct.fill_greedily, least=_catalogue, once=True),
)
_SELECTION = Stage("container selection", lambda f: f.suits_selection and not f.needs_constrained,
                   lambda f: 0.7 if f.takes_few_containers else 0.25, selection.select_containers,
                   Needs.A_PACKING, least=_catalogue)
SEARCHES = (
    Stage("stacking", lambda f: f.goal.keeps_order and not f.has_rules,
          1, construct.stack_in_stretches),
    Stage("block search", lambda f: f.is_plain(Goal.LOAD),
          lambda f: 0.3 if f.suits_annealing else _plain(f), improve.search_blocks,
          least=_catalogue, may_stall=True),
    Stage("annealing", lambda f: f.suits_annealing,
          1, improve.anneal_load, may_stall=True),
    Stage("strip search", lambda f: f.is_plain(Goal.HEIGHT),
          _plain, improve.search_strip, least=_catalogue, may_stall=True),
    Stage("length as a stack", lambda f: f.borrows(Goal.LENGTH) and not f.has_rules,
          lambda f: 1 if f.kinds > f.batch else 0.7, lending.length_as_a_stack),
    Stage("carton as a strip", lambda f: f.borrows(Goal.CARTON),
          lambda f: 1 if f.given.count > 20 else 0.5, lending.carton_in_shapes),
    _SELECTION,
    Stage("beam filling", lambda f: f.is_plain(Goal.BINS) and _beams(f),
          lambda f: _plain(f) * _beams(f), improve.fill_with_beams, least=_catalogue),
    Stage("ruin and recreate", lambda f: f.suits_recreating,
          lambda f: _plain(f) * (1 - _beams(f)) if f.needs_constrained else 1,
          improve.ruin_and_recreate, may_stall=True),
    Stage("constrained filling", lambda f: f.needs_constrained and f.is_fleet,
          1, improve.fill_greedily_under_rules, least=_catalogue),
    _SELECTION._replace(when=lambda f: f.suits_selection and f.needs_constrained),
    Stage("constrained beam filling", lambda f: f.needs_constrained and f.is_fleet and f.is_roomy,
          lambda f: 0.35 if f.takes_few_containers else 0.7, improve.fill_with_beams_under_rules),
    Stage("constrained construction", lambda f: f.may_need_repair,
          0.3, improve.find_any_under_rules, Needs.NO_PACKING, least=_catalogue),
    Stage("infeasibility repair", lambda f: f.may_need_repair,
          0.55, improve.repair_nearest_miss, Needs.NO_PACKING),
    Stage("constrained search", lambda f: f.needs_constrained or f.is_supported_stack,
          1, improve.search_under_rules, least=_catalogue, may_stall=True),
)
NEIGHBOURHOODS = Stage("large neighbourhood search", _repairs,
                       1, improve.search_neighbourhoods, Needs.A_PACKING, may_stall=True)
HEURISTICS = Stage(GROUP, always, lambda f: 1 - _repairs(f), SEARCHES), NEIGHBOURHOODS
PATTERNS = Stage("pattern choice", lambda f: f.suits_patterns,
                 lambda f: 0.5 if f.is_small else 1 if len(f.given.containers) > 1 else 0.3,
                 improve.choose_patterns, Needs.A_PACKING, beside=HEURISTICS, alone=0.35)
FINISH = (
    Stage("downsizing", lambda f: f.goal.pays and len(f.given.containers) > 1,
          0.7, finish.downsize, needs_kernels=False),
    Stage("post-processing", lambda f: not f.goal.stacks,
          1, finish.postprocess, needs_kernels=False),
)
RANGES = Stage("objective bounds", always, 1, objectives.bound_by_ranges)
STABLE = Stage("stable search", lambda f: f.seeks_to_stand,
               lambda f: 0.4 if f.goal.pays else 0.85, objectives.search_for_stable,
               Needs.A_PACKING)
OBJECTIVES = (
    RANGES,
    STABLE,
    Stage("layer locking", lambda f: "interlocked" in f.given.prefer and len(f.given.boxes) == 1,
          0.3, objectives.lock_layers, Needs.A_PACKING),
    Stage("restowing", lambda f: f.suits_restowing,
          lambda f: 0.4 if f.has_expressions else 1, objectives.restow, Needs.A_PACKING),
    Stage("cp-sat for objectives", lambda f: f.has_expressions and f.suits_a_model,
          lambda f: 0.9 if f.is_tiny else 0.4, objectives.solve_objectives),
    Stage("objective search", lambda f: f.has_expressions,
          1, objectives.search_for_objectives, Needs.A_PACKING),
)
#: These take their place for a small order that states no preference.
MENDING = (
    RANGES,
    STABLE,
    Stage("restowing", always, 1, partial(objectives.restow, mends=True), Needs.A_PACKING),
)
AUTO = Plan((*ORDERS, BOUNDS), _unless_long(
    Stage("cp-sat before compiling", lambda f: f.is_small and not f.has_kernels,
          lambda f: 0.9 if f.is_tiny or f.run.may_stall else 0.3, exact.cpsat_before_compiling,
          needs_kernels=False),
    *CONSTRUCTIONS,
    Stage(GROUP, lambda f: f.may_be_proved or pallets.pallets_of(f.problem),
          lambda f: 0.03 if f.may_be_proved else 0.005, _early(SEARCHES),
          most=lambda f: 0.002 * f.countable**2 if f.has_rules else math.inf),
    Stage("layer patterns", lambda f: pallets.pallets_of(f.problem),
          lambda f: 0.75 if f.kinds == 1 else 0.05, pallets.find_patterns),
    Stage("block merging", lambda f: is_exact_fit(f.problem),
          0.3, construct.merge_blocks),
    PATTERNS,
    *_masters(lambda f: f.suits_master and not (f.is_small or f.has_rules),
              0.5, beside=SEARCHES, alone=0.2),
    *_masters(lambda f: f.suits_master and (f.is_small or f.has_rules),
              lambda f: 0.1 if f.has_rules else 0.4),
    Stage("cp-sat", lambda f: f.is_small,
          lambda f: 0.9 if f.is_tiny else 0.5, exact.cpsat_if_it_can),
    *HEURISTICS,
), FINISH, OBJECTIVES)
HYBRID = Plan((BOUNDS,), _unless_long(
    *CONSTRUCTIONS,
    Stage(GROUP, lambda f: f.suits_patterns, 0.02, _early(SEARCHES)),
    PATTERNS,
    *HEURISTICS,
), FINISH, OBJECTIVES)
BLOCKS = Plan((BOUNDS,), (*CONSTRUCTIONS, *SEARCHES), FINISH, OBJECTIVES)
# fmt: on


def exact_plan(model: Stage, decomposes: bool) -> Plan:
    """The plan of cpsat or milp: a heuristic start and a bound are handed to the model."""
    start = (*CONSTRUCTIONS, *_early(SEARCHES))
    rows: Rows = (Stage(GROUP, always, 0.1, start, most=lambda f: 0.006 * f.given.count),)
    if decomposes:
        # The master's bound is nearly always the optimum, so a better packing is likelier.
        again = Stage(GROUP, lambda f: f.decomposes, 0.3, HEURISTICS)
        again = again._replace(most=lambda f: 0.002 * f.given.count**2)
        rows += (*_masters(lambda f: f.decomposes, 0.4), again)
    return Plan((BOUNDS,), (*rows, model), FINISH)


def stages_in(rows: Rows, features: Features | None) -> Iterator[str]:
    """The names of the stages that apply, in order; without features, of all."""
    for row in rows:
        if features is None or row.when(features):
            yield from stages_in(row.run, features) if isinstance(row.run, tuple) else [row.name]
