"""The last stage of the goal: make a packing better to use, at no cost in its objective."""

from sleighpack.finishing.downsizing import in_smaller_containers
from sleighpack.finishing.postprocessing import (
    postprocessed,
    with_dense_boxes_first,
    with_heavy_boxes_low,
)
from sleighpack.solving.stages.search import Step

#: The share of the time in which smaller containers are sought.
_DOWNSIZING = 0.7


def postprocess(step: Step) -> None:
    """Take smaller containers of equal cost, even out the weights, and put heavy boxes low."""
    problem, search, budget = step.features.given, step.search, step.run.budget
    if (first := step.incumbent.finished()) is None:
        return
    if problem.goal.pays and len(problem.containers) > 1 and not search.is_presolved:
        smaller = in_smaller_containers(problem, first, budget.share(_DOWNSIZING))
        step.incumbent.offer(step.name, smaller, as_given=True)
    packing = step.incumbent.finished() or first
    if search.is_presolved and search.is_steady:
        better = with_heavy_boxes_low(problem, packing)
    else:
        better = postprocessed(problem, packing, budget)
    if (better := with_dense_boxes_first(problem, better)) is not packing:
        step.incumbent.offer(step.name, better, as_given=True, or_equal=True)
