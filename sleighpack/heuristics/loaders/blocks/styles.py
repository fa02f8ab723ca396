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
#: With so many unlike boxes in a container, nearly every gap finds a box, and there is time for
#: little more than a greedy load. It grows from one end: two jagged fronts make too many spaces.
_CROWD = 400
_CROWDED = Taste(
    holes=30, large=0.4, thin=0.38, lost_per_space=1.8, choices=40, contact=3, wall_contact=1,
    flush=0.6, touch=0.08, level=0.15, along=20, shortest=0.03, longest=0.02,
)  # fmt: skip
#: Where boxes must rest on others, holes cost more and walls help less.
_RESTING = Taste(
    boxes=0.2, kinds=0.35, holes=25, surface=0.12, likely_per_space=1.8, likely_per_box=0.7,
    choices=8, contact=3.1, wall_contact=2, shortest=0.3, longest=0.06,
)  # fmt: skip
#: Each weight of a further worker's taste is off by a factor of about e to this power.
_VARIETY = 0.15


def _is_crowded(problem: Problem) -> bool:
    held = problem.count * problem.rooms.prod(axis=1, dtype=float).max() / (problem.volume or 1)
    return bool(min(len(problem.boxes), held) >= _CROWD)


def _varied(taste: Taste, number: int) -> Taste:
    """The taste of the worker with this number, so that no two search alike."""
    if not number:
        return taste
    factors = np.exp(_VARIETY * np.random.default_rng(number).normal(size=len(taste)))
    return Taste._make((np.array(taste) * factors).tolist())


def style_for(problem: Problem, number: int, rests: bool = False) -> Style:
    """The style of the worker with this number, for boxes that must rest or may float."""
    is_crowded = _is_crowded(problem)
    taste = _CROWDED if is_crowded else _RESTING if rests else Taste()
    if problem.goal.pays:  # Large boxes that wait for the last containers find no small ones.
        taste = taste._replace(large=_CROWDED.large)
    if len(problem.boxes) >= _CROWD:
        taste = taste._replace(choices=_CROWDED.choices)
    if needs_full_support(problem):
        taste = taste._replace(along=Taste().along, upward=FROM_THE_FLOOR.upward)
    style = Style(
        taste=_varied(taste, number),
        from_one_end=is_crowded,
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
