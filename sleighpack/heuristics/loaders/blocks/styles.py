"""Which style of blocks suits a problem. Workers take different ones."""

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.rules.catalogue import needs_full_support

#: With this many copies of a kind on average, grids alone do better than pairs.
MANY_COPIES = 6
#: Up to so many kinds, their layers in a pattern are among the blocks.
FEW_KINDS = 5
_VARIED = (
    Style(),
    Style(few_boxes=0.3, touch=0.03, worth_power=8),
    Style(few_boxes=0.1, worth_power=1),
)
_KEEPING_THE_FLOOR = Style(fill=0.97, few_boxes=0, touch=0.05, upward=10.0, floor_power=15)


def style_for(problem: Problem, number: int) -> Style:
    """The style of the worker with this number."""
    style = _VARIED[number % len(_VARIED)]._replace(patterns=len(problem.boxes) <= FEW_KINDS)
    if needs_full_support(problem):  # Such loads do best when they are built from the floor up.
        style = style._replace(upward=10.0)
    if problem.count >= MANY_COPIES * len(problem.boxes):
        style = style._replace(fill=1.0 if number % 2 else None)
    return style._replace(touch=style.touch * (1 + number // len(_VARIED) % 8 / 8))


def style_for_supported_stack(problem: Problem, number: int, long_first: bool) -> Style:
    """Under full support, floor that is lost once is lost at every height, so it is kept."""
    style = style_for(problem, number)
    if not (long_first or number % 2 or len(problem.boxes) > FEW_KINDS):
        return style
    power = _KEEPING_THE_FLOOR.floor_power >> (number % 2 + 1 if long_first else number % 2)
    return _KEEPING_THE_FLOOR._replace(
        floor_power=power, long_first=long_first, patterns=style.patterns and not long_first
    )
