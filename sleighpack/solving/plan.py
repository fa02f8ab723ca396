"""Which stages run for each goal, and for about how long. `runner.py` follows this.

A stage gets its share of the time that is left, and hands on what it does not use. It is passed
over once the incumbent is proved, and ends as soon as it is. `--verbose` prints the result.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from sleighpack.heuristics.loaders.block_merging import is_exact_fit
from sleighpack.solving import shares
from sleighpack.solving.features import Features
from sleighpack.solving.stage import Needs, Plan, Rows, Stage, early
from sleighpack.solving.stages import (
    carton,
    construct,
    exact,
    finish,
    improve,
    keeping,
    objectives,
    pallets,
    presolve,
)

BOUND_SECONDS = 20
#: The stages that `skip` once took, each with its successor.
RENAMED = {
    "first fit": "container choice",
    "objective bounds": "bounds",
    **dict.fromkeys(("cp-sat before compiling", "cp-sat for objectives"), "cp-sat"),
    **dict.fromkeys(("batches", "constrained filling"), "greedy filling"),
    **dict.fromkeys(("strip search", "length as a stack"), "shrinking"),
    "carton as a strip": "carton shapes",
    "constrained beam filling": "beam filling",
    **dict.fromkeys(
        ("constrained construction", "constrained search"), "block search, shrinking or refilling"
    ),
    "downsizing": "post-processing",
    **dict.fromkeys(("stable search", "layer locking"), "restowing"),
}


def _constrained(*rows: Stage) -> Rows:
    return tuple(row._replace(is_constrained=True) for row in rows)


def _masters(when: Callable[[Features], bool], **how: Any) -> Rows:
    """The decomposition that bounds bins, and the one that bounds a load."""
    how["least"] = shares.master_seconds
    return (
        Stage("set covering", exact.raise_cost, lambda f: f.goal.pays and when(f), **how),
        Stage("knapsack", exact.lower_worth, lambda f: f.goal.maximises and when(f), **how),
    )


def _unless_long(*rows: Stage) -> Rows:
    """A long stack takes one stage; every other problem takes these."""
    return (
        Stage("stacking", construct.stack_in_stretches, lambda f: f.is_long_stack),
        Stage("", rows, lambda f: not f.is_long_stack),
    )


# Each row reads: name, what it runs; when; its share, which is 1 unless stated; and the rest.
# fmt: off

# Before any search. Most small orders end here, with a proof.
ORDERS = (
    Stage("container choice", presolve.choose_containers,
          lambda f: f.is_order and f.goal.pays, shares.plain_python),
    Stage("container choice", presolve.first_fit,
          lambda f: f.is_order and f.goal.maximises, shares.plain_python),
)
BOUNDS = Stage("bounds", presolve.bounds, share=0.1, most=BOUND_SECONDS)

# A first packing. These end long before their shares do, unless the kinds are very many.
CONSTRUCTIONS = (
    Stage("walls", construct.build_walls,
          lambda f: f.needs_walls, 0.3, once=True),
    Stage("layers", construct.stack_in_layers,
          lambda f: f.suits_layers, shares.layers, once=True),
    Stage("greedy filling", construct.fill_in_batches,
          lambda f: f.suits_batches, once=True),
    Stage("greedy filling", construct.fill_greedily,
          lambda f: f.goal.pays and f.suits_plain and not f.suits_batches, 0.5,
          least=shares.catalogue_seconds, once=True),
)

# The searches that serve either loader: for one load, an open side, and several containers.
_LOAD = Stage("block search", improve.search_blocks,
              lambda f: f.goal.maximises and not f.is_fleet,
              least=shares.catalogue_seconds, may_stall=True)
_SHRINK = Stage("shrinking", improve.shrink,
                lambda f: f.goal.open_axes and not f.is_too_long_for_blocks,
                least=shares.catalogue_seconds, may_stall=True)
_SELECT = Stage("container selection", improve.select_containers,
                lambda f: f.suits_selection, shares.selection, Needs.A_PACKING,
                least=shares.catalogue_seconds)
_REFILL = Stage("refilling", improve.refill,
                lambda f: f.is_fleet, least=shares.catalogue_seconds, may_stall=True)

_WITH_THE_QUICK_LOADER = (
    _LOAD._replace(share=shares.blocks_before_annealing),
    Stage("annealing", improve.anneal_load,
          lambda f: f.suits_annealing, may_stall=True),
    _SHRINK,
    _SELECT._replace(when=lambda f: f.suits_selection and not f.needs_constrained),
    Stage("beam filling", improve.fill_with_beams,
          lambda f: f.goal.pays and shares.beams_before_recreating(f),
          shares.beams_before_recreating, least=shares.catalogue_seconds),
    Stage("ruin and recreate", improve.ruin_and_recreate,
          lambda f: f.suits_recreating, may_stall=True),
)
_WITH_THE_CONSTRAINED_LOADER = (
    *_constrained(
        Stage("greedy filling", construct.fill_greedily,
              lambda f: f.is_fleet, least=shares.catalogue_seconds, once=True),
        _SELECT,
        Stage("beam filling", improve.fill_with_beams,
              lambda f: f.is_fleet and f.is_roomy, shares.beams_before_refilling,
              least=shares.catalogue_seconds),
    ),
    Stage("", _constrained(_LOAD, _SHRINK, _REFILL),
          lambda f: f.may_need_repair, 0.3, Needs.NO_PACKING),
    *_constrained(
        Stage("infeasibility repair", improve.repair_nearest_miss,
              lambda f: f.may_need_repair, 0.55, Needs.NO_PACKING),
        _LOAD, _SHRINK, _REFILL,
    ),
)
SEARCHES = (
    Stage("stacking", construct.stack_in_stretches,
          lambda f: f.goal.keeps_order and not f.has_rules),
    Stage("", _WITH_THE_QUICK_LOADER,
          lambda f: f.suits_plain, shares.quick_loader),
    Stage("carton shapes", carton.carton_in_shapes,
          lambda f: f.suits_shapes, shares.carton_shapes),
    Stage("", _WITH_THE_CONSTRAINED_LOADER,
          lambda f: f.needs_constrained or f.is_supported_stack),
)
NEIGHBOURHOODS = Stage("large neighbourhood search", improve.search_neighbourhoods,
                       shares.repairs, needs=Needs.A_PACKING, may_stall=True)
HEURISTICS = Stage("", SEARCHES, share=shares.before_repairs), NEIGHBOURHOODS
PATTERNS = Stage("pattern choice", improve.choose_patterns,
                 lambda f: f.suits_patterns, shares.patterns, Needs.A_PACKING,
                 beside=HEURISTICS, alone=0.35)
# The search and a master run side by side. The packing has then mostly stalled, so for bins the
# master gets all workers. What it does not use goes back to the search.
_PROOFS = (
    Stage("set covering", exact.raise_cost,
          lambda f: f.goal.pays, 0.25, beside=SEARCHES, alone=0.3),
    Stage("", SEARCHES,
          lambda f: f.goal.pays, 0.15),
    Stage("set covering", exact.close_gap,
          lambda f: f.goal.pays, 0.92),
    Stage("knapsack", exact.lower_worth,
          lambda f: f.goal.maximises, 0.9, beside=SEARCHES, alone=0.35),
)
FINISH = (
    Stage("post-processing", finish.postprocess, lambda f: not f.goal.stacks, needs_kernels=False),
)

# After the goal: the preferences, and objectives of the user's own.
_STANDING = Stage("restowing", objectives.search_for_stable,
                  lambda f: f.seeks_to_stand, shares.standing, Needs.A_PACKING)
OBJECTIVES = (
    _STANDING,
    Stage("restowing", objectives.lock_layers,
          lambda f: f.suits_locking, 0.3, Needs.A_PACKING),
    Stage("restowing", objectives.restow,
          lambda f: f.suits_restowing, shares.restowing, Needs.A_PACKING),
    Stage("cp-sat", objectives.solve_objectives,
          lambda f: f.has_expressions and f.suits_a_model, shares.model),
    Stage("objective search", objectives.search_for_objectives,
          lambda f: f.has_expressions, needs=Needs.A_PACKING),
)
#: This takes their place where an earlier plan is to be kept.
KEEPING = (Stage("keeping", keeping.keep_earlier, needs=Needs.A_PACKING),)
#: These take their place where it is enough that no box falls.
MENDING = (
    _STANDING,
    Stage("restowing", partial(objectives.restow, mends=True), needs=Needs.A_PACKING),
)

AUTO = Plan((*ORDERS, BOUNDS), _unless_long(
    Stage("cp-sat", exact.cpsat_before_compiling,
          lambda f: f.may_spare_compiling, shares.model_before_compiling,
          once=True, needs_kernels=False),
    *CONSTRUCTIONS,
    Stage("", early(SEARCHES),
          lambda f: f.may_be_proved or pallets.pallets_of(f.problem), shares.early_search,
          most=shares.early_seconds),
    Stage("layer patterns", pallets.find_patterns,
          lambda f: pallets.pallets_of(f.problem), shares.layer_patterns),
    Stage("block merging", construct.merge_blocks,
          lambda f: is_exact_fit(f.problem), 0.3),
    PATTERNS,
    Stage("", _PROOFS,
          lambda f: f.suits_master and not (f.is_small or f.has_rules)),
    *_masters(lambda f: f.suits_master and (f.is_small or f.has_rules), share=shares.master),
    Stage("cp-sat", exact.cpsat_if_it_can,
          lambda f: f.is_small, shares.model),
    *HEURISTICS,
), FINISH, OBJECTIVES)
#: For a bound alone, a packing only says what is left to prove.
PROOF = Plan((BOUNDS,), (
    *CONSTRUCTIONS,
    Stage("", early(SEARCHES), share=0.08),
    Stage("layer patterns", pallets.find_patterns,
          lambda f: pallets.pallets_of(f.problem), shares.layer_patterns),
    PATTERNS,
    *_masters(lambda f: f.suits_master, share=shares.master_alone),
    Stage("cp-sat", exact.cpsat_if_it_can,
          lambda f: f.is_small),
))
HYBRID = Plan((BOUNDS,), _unless_long(
    *CONSTRUCTIONS,
    Stage("", early(SEARCHES), lambda f: f.suits_patterns, 0.02),
    PATTERNS,
    *HEURISTICS,
), FINISH, OBJECTIVES)
BLOCKS = Plan((BOUNDS,), (*CONSTRUCTIONS, *SEARCHES), FINISH, OBJECTIVES)
# fmt: on


def exact_plan(model: Stage, decomposes: bool) -> Plan:
    """The plan of cpsat or milp: a heuristic start and a bound are handed to the model."""
    start = (*CONSTRUCTIONS, *early(SEARCHES))
    rows: Rows = (Stage("", start, share=0.1, most=shares.start_seconds),)
    if decomposes:
        # The master's bound is nearly always the optimum, so a better packing is likelier.
        again = Stage("", HEURISTICS, lambda f: f.decomposes, 0.3, most=shares.pair_seconds)
        rows += (*_masters(lambda f: f.decomposes, share=0.4), again)
    return Plan((BOUNDS,), (*rows, model), FINISH)
