"""Few kinds with many copies: find their best layers first, for the block search to use."""

from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import exact
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.styles import FEW_KINDS
from sleighpack.heuristics.loaders.constrained.tables import grown, traits_of
from sleighpack.heuristics.loaders.patterns.layer import layer_on
from sleighpack.heuristics.loaders.patterns.pallet import Pallet, smallest_equivalent
from sleighpack.heuristics.loaders.patterns.stacks import courses
from sleighpack.heuristics.loaders.shapes import shapes_in
from sleighpack.rules.catalogue import terms_of
from sleighpack.running.run import Outcome
from sleighpack.solving.stages.search import Step

#: For one kind of box, the share of the time for the cuts; the rest is for CP-SAT.
_CUTS = 0.7


def pallets_of(problem: Problem) -> list[Pallet]:
    """The floors, and then the walls, on which a pattern might beat the grids."""
    if len(problem.boxes) > FEW_KINDS or problem.goal not in ("load", "bins", "height"):
        return []
    pallets, traits = [], traits_of(problem, terms_of(problem))
    for k in range(min(len(problem.containers), FEW_KINDS)):
        shapes = grown(shapes_in(problem, k, np.arange(len(problem.boxes))), traits)
        for axis in (2,) if problem.stacks or problem.options.support else (2, 1, 0):
            for kind, quantity in enumerate(problem.boxes.quantity.tolist()):
                pallets += [course.pallet for course in courses(shapes, kind, axis, quantity)]
    return [pallet for pallet in dict.fromkeys(pallets) if pallet]


def _bound_by_layers(problem: Problem, thickness: int, each: int) -> Fraction:
    """For one kind of box that has one thickness, of which no layer holds more than `each`."""
    if problem.stacks:
        return Fraction(-(-problem.count // each) * thickness, problem.scale)
    most = each * (int(problem.rooms[0, 2]) // thickness)
    if problem.goal.pays:
        return -(-problem.count // most) * exact(problem.containers[0].cost)
    return problem.worth_of(np.array([min(most * int(problem.available[0]), problem.count)]))


def _close_gap(step: Step, pallet: Pallet) -> None:
    """CP-SAT finds a pattern of one more box, or proves that there is none."""
    from sleighpack.models.subproblems.pallet import pattern_of

    problem, layer, run = step.problem, layer_on(pallet), step.run
    pattern, is_proved = pattern_of(smallest_equivalent(pallet), len(layer.pattern) + 1, run)
    heights = np.unique(shapes_in(problem, 0, np.arange(1)).sizes[..., 2])
    if pattern is not None:
        layer.offer(pattern)
    elif is_proved and len(heights) == 1 and list(pallet[:2]) == problem.rooms[0, :2].tolist():
        step.take(Outcome(bound=_bound_by_layers(problem, int(heights[0]), len(layer.pattern))))


def find_patterns(step: Step) -> None:
    """Search for the best layer of each kind, and prove it where there is only one."""
    pallets, alone, run = pallets_of(step.problem), step.features.kinds == 1, step.run

    def still_open() -> list[Pallet]:
        return [
            pallet for pallet in pallets if len(layer_on(pallet).search()) < layer_on(pallet).most
        ]

    cuts = run.budget.share(_CUTS if alone else 1)
    for left, pallet in reversed(list(enumerate(still_open()[::-1], 1))):
        if not cuts.spent:
            layer_on(pallet).search(cuts.share(1 / left))
    # A layer's bound is the container's only where all layers are alike.
    if alone and len(pallets) == len(step.problem.containers) == 1 and still_open():
        _close_gap(step, pallets[0])
