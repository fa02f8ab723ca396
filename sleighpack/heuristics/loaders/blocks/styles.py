"""Which style of blocks suits a problem. Workers take different ones."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.loaders.blocks.taste import Taste
from sleighpack.rules.catalogue import needs_full_support

#: With this many copies of a kind on average, grids alone do better than pairs.
MANY_COPIES = 6
#: Up to so many kinds, their layers in a pattern are among the blocks.
FEW_KINDS = 5
_WORTH_POWERS = 3.0, 8.0, 1.0
#: Loads in which boxes need support do best when they are built from the floor up.
FROM_THE_FLOOR = Taste(upward=10.0)
_KEEPING_THE_FLOOR = Style(
    fill=0.97, taste=FROM_THE_FLOOR._replace(boxes=0, holes=3), floor_power=15
)
#: Each weight of a further worker's taste is off by a factor of about e to this power.
_VARIETY = 0.15


def varied(taste: Taste, number: int) -> Taste:
    """The taste of the worker with this number, so that no two search alike."""
    if not number:
        return taste
    factors = np.exp(_VARIETY * np.random.default_rng(number).normal(size=len(taste)))
    return Taste._make((np.array(taste) * factors).tolist())


def style_for(problem: Problem, number: int) -> Style:
    """The style of the worker with this number."""
    style = Style(
        taste=varied(FROM_THE_FLOOR if needs_full_support(problem) else Taste(), number),
        worth_power=_WORTH_POWERS[number % len(_WORTH_POWERS)],
        patterns=len(problem.boxes) <= FEW_KINDS,
    )
    if problem.count >= MANY_COPIES * len(problem.boxes):
        return style._replace(fill=1.0 if number % 2 else None)
    return style


def style_for_supported_stack(problem: Problem, number: int, long_first: bool) -> Style:
    """Under full support, floor that is lost once is lost at every height, so it is kept."""
    style = style_for(problem, number)
    if not (long_first or number % 2 or len(problem.boxes) > FEW_KINDS):
        return style
    power = _KEEPING_THE_FLOOR.floor_power >> (number % 2 + 1 if long_first else number % 2)
    return _KEEPING_THE_FLOOR._replace(
        floor_power=power, long_first=long_first, patterns=style.patterns and not long_first
    )
