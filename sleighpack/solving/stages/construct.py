"""The stages that build a first packing."""

from dataclasses import replace

import numpy as np

from sleighpack.core.container import Container
from sleighpack.core.numbers import in_units
from sleighpack.core.problem import Problem, derived
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.heuristics.loaders.block_merging import perfect_packing
from sleighpack.heuristics.search.fill import Filler
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.running.notes import Notes
from sleighpack.runtime.budget import UNLIMITED
from sleighpack.runtime.clock import now
from sleighpack.solving.stages.search import Step

#: On a meter, layers are searched this wide.
_WIDTH = 4
#: A batch holds boxes for at least so many containers.
_CONTAINERS_IN_A_BATCH = 1.6
#: The share of a greedy filling's time after which no further parameters are tried.
_TRYING = 0.15
#: The seconds that a first packing under rules gets at least.
_GRACE = 0.6
#: For each turn, the one that it becomes when x and z change places.
_SWAPPED = [TURNS.tolist().index(turn[::-1]) for turn in TURNS.tolist()]


def stack_in_stretches(step: Step) -> None:
    """Stack a sleigh, or a long stack, part by part."""
    from sleighpack.solving.stacking.stretches import best_design

    step.take(best_design(step.features.given, step.run), as_given=True)


def _on_its_far_wall(problem: Problem) -> Problem:
    """Without rules, a container that stands on its far wall is a base to stack on."""
    turns = np.packbits(allowed_turns(problem.boxes.turns)[:, _SWAPPED], axis=1, bitorder="little")
    base = Container(*(in_units(side, problem.scale) for side in problem.rooms[0, :0:-1].tolist()))
    boxes = replace(problem.boxes, turns=turns[:, 0])
    return derived(problem, goal="height", containers=(base,), boxes=boxes)


def stack_in_layers(step: Step) -> None:
    """Stack quickly, for the beams to beat. It has no cause to warn that time was short."""
    from sleighpack.solving.stacking.stretches import best_design

    problem, effort = step.problem, step.run.effort and _WIDTH
    run = replace(step.run, repair=False, notes=Notes(quiet=True), effort=effort)
    if problem.stacks:
        run.offer(best_design(problem, run).packing)
    elif (upended := _on_its_far_wall(problem)).turns_in(0).all():
        if stack := best_design(upended, run).packing:
            step.offer_if_valid(
                replace(stack, corner=stack.corner[:, ::-1], size=stack.size[:, ::-1])
            )


def fill_greedily(step: Step) -> None:
    """Fill containers in turn. A first packing may pass the limit; under rules, a little."""
    run = step.run
    if step.is_constrained:
        limit = (
            run.budget
            if run.best()
            else replace(run.budget, deadline=max(run.budget.deadline, now() + _GRACE))
        )
        step.on_each_filler(
            lambda filler, _: filler.fill_greedily(run, limit, run.budget.share(_TRYING))
        )
    else:
        filler = Filler(Shipment(step.problem, is_constrained=False, is_quick=True), run.seed)
        filler.offer(run, filler.fill(run.budget if run.best() else UNLIMITED))


def fill_in_batches(step: Step) -> None:
    """Fill containers in turn, from a few of very many kinds at a time."""
    from sleighpack.heuristics.search import batches

    features = step.features
    size = max(features.kinds_in_a_batch, int(_CONTAINERS_IN_A_BATCH * features.boxes_a_container))
    batches.fill_in_batches(step.problem, step.run, size, features.needs_constrained)


def merge_blocks(step: Step) -> None:
    """Glue boxes that fill the room exactly into ever larger blocks."""
    step.offer_if_valid(perfect_packing(step.problem, step.run.seed, step.run.budget))


def build_walls(step: Step) -> None:
    """Build walls of towers, which is quick and keeps the rules."""
    from sleighpack.heuristics.loaders.walls.builder import Walls

    step.run.offer(Walls(step.problem).packing(step.run.budget))
