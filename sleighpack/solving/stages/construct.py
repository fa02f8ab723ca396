"""The stages that build a first packing."""

from dataclasses import replace

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.beam import UNLIMITED
from sleighpack.heuristics.loaders.block_merging import perfect_packing
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.search.fill import Filler
from sleighpack.rules.checking import is_valid
from sleighpack.running.notes import Notes
from sleighpack.solving.stages.search import Step

#: On a meter, layers are searched this wide.
_WIDTH = 4
#: A batch holds boxes for at least so many containers.
_CONTAINERS_IN_A_BATCH = 1.6


def stack_in_stretches(step: Step) -> None:
    from sleighpack.solving.stacking.stretches import best_design

    step.take(best_design(step.features.given, step.run), as_given=True)


def stack_in_layers(step: Step) -> None:
    """Stack quickly, for the strip search to beat. It has no cause to warn that time was short."""
    from sleighpack.solving.stacking.stretches import best_design

    run = replace(
        step.run, repair=False, notes=Notes(quiet=True), effort=step.run.effort and _WIDTH
    )
    step.run.offer(best_design(step.problem, run).packing)


def fill_greedily(step: Step) -> None:
    """Fill containers in turn with grids of boxes. A first packing is worth passing the limit."""
    filler, run = Filler(step.problem, Style(fill=None)), step.run
    filler.offer(run, *filler.fill(run.budget if run.best() else UNLIMITED))


def merge_blocks(step: Step) -> None:
    packing = perfect_packing(step.problem, step.run.seed, step.run.budget)
    step.run.offer(packing if packing and is_valid(step.problem, packing) else None)


def build_walls(step: Step) -> None:
    from sleighpack.heuristics.loaders.walls.builder import Walls

    step.run.offer(Walls(step.problem).packing(step.run.budget))


def fill_in_batches(step: Step) -> None:
    from sleighpack.heuristics.search import batches
    from sleighpack.heuristics.search.refill import FleetSearch
    from sleighpack.heuristics.search.shipment import Work

    def filler_for(part: Problem) -> Filler:
        if step.features.needs_constrained:
            return FleetSearch(Work(part, is_quick=True), step.run.seed)
        return Filler(part, Style(fill=None))

    size = max(step.features.batch, int(_CONTAINERS_IN_A_BATCH * step.features.held))
    batches.fill_in_batches(step.problem, step.run, size, filler_for)
