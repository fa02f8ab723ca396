"""Post-processing: the stages that make a packing better to use, at no cost in its objective."""

from sleighpack.finishing.downsizing import in_smaller_containers
from sleighpack.finishing.postprocessing import postprocessed, with_heavy_boxes_low
from sleighpack.solving.stages.search import Step


def downsize(step: Step) -> None:
    if (packing := step.incumbent.finished()) is not None and not step.search.is_presolved:
        smaller = in_smaller_containers(step.features.given, packing, step.run.budget)
        step.incumbent.offer(step.name, smaller, as_given=True)


def postprocess(step: Step) -> None:
    problem, search = step.features.given, step.search
    if (packing := step.incumbent.finished()) is not None:
        if search.is_presolved and search.is_steady:
            better = with_heavy_boxes_low(problem, packing)
        else:
            better = postprocessed(problem, packing, step.run.budget)
        if better is not packing:
            step.incumbent.offer(step.name, better, as_given=True, or_equal=True)
