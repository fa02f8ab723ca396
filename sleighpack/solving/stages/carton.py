"""Seek a carton in several shapes. With two of its sides fixed, it is a length or a height."""

import math

import numpy as np

from sleighpack.core import score
from sleighpack.core.container import Container
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.heuristics.loaders.walls.builder import section_of
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.clearance import gaps_of
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.costs import seconds_for
from sleighpack.solving.stages.search import Step

#: The shapes in which a carton is sought, the likeliest first: a goal, and its fixed sides as a
#: share of the cube's. Rules are kept best in one that is long and low.
Shares = tuple[float, float]
_SHAPES = (Goal.HEIGHT, (1.0, 1.0)), (Goal.LENGTH, (0.75, 0.75)), (Goal.HEIGHT, (1.4, 1.0))
_SHAPES_UNDER_RULES = (
    (Goal.LENGTH, (1.0, 0.5)),
    (Goal.LENGTH, (0.5, 0.5)),
    (Goal.LENGTH, (0.75, 0.75)),
    (Goal.HEIGHT, (1.2, 1.2)),
    (Goal.LENGTH, (1.5, 0.6)),
)
#: That cube counts as no more than so many boxes wide.
_ACROSS, _ACROSS_UNDER_RULES = 14, 9
#: A side grows by up to this factor, to suit the rows of up to so many articles.
_STRETCH, _MOST_ARTICLES = 1.3, 30
#: Further shapes, up to so many in all, are the best one with each side changed by such a factor.
_MOST_TRIED, _DRIFT = 16, (0.75, 1.2)
#: The share of the time in which they are tried, before the best gets the rest.
_TRYING = 0.4
#: A try says little unless it has so many seconds, and so many more for each kind.
_A_TRY, _A_KIND = 0.06, 0.0007


def _stacked(step: Step, problem: Problem, base: Ints, run: Run) -> Packing | None:
    floor = Container(*(in_units(side, problem.scale) for side in base.tolist()))
    stack = derived(problem, goal="height", containers=(floor,), is_boundless=False)
    return step.search.borrow(stack, run) if stack.turns_in(0).all() else None


def _tiled(problem: Problem, axis: int, side: int) -> int:
    """A length a little over `side` that rows of the bulkiest articles fill best."""
    boxes = problem.boxes
    bulk = boxes.sides.prod(axis=1, dtype=float) * (boxes.quantity - 1)
    rows = np.argsort(-bulk)[:_MOST_ARTICLES]
    gap = gaps_of(problem)[rows, None] if axis < 2 else 0
    pitch = boxes.sides[rows][:, TURNS[:, axis]] + gap
    pitch = np.where(allowed_turns(problem.turns_in(0)[rows]), pitch, pitch.max() + 2 * side)
    lengths = np.r_[side, ((side + gap) // pitch * pitch + pitch - gap).ravel()]
    lengths = lengths[lengths <= min(side * _STRETCH, problem.rooms[0, axis])]
    lost = ((lengths[:, None, None] + gap) % pitch).min(axis=2)
    return int(lengths[(lost @ bulk[rows] / lengths).argmin()])


def _in_shape(step: Step, goal: Goal, shares: Shares, run: Run) -> Packing | None:
    problem = step.problem
    axes = (0, 1) if goal.stacks else (1, 2)
    across = _ACROSS_UNDER_RULES if rule_names(problem) else _ACROSS
    near = section_of(problem, shares, axes, across).tolist()
    section = np.array([_tiled(problem, *side) for side in zip(axes, near, strict=True)])
    if goal.stacks:
        return _stacked(step, problem, section, run)
    sides = problem.rooms[0, 0], *section
    room = Container(*(in_units(side, problem.scale) for side in sides))
    return step.search.borrow(
        derived(problem, goal=goal, containers=(room,), is_boundless=False), run
    )


def carton_in_shapes(step: Step) -> None:
    """Fix two sides, and borrow the search for the least length or height."""
    problem, trying = step.problem, step.run.share(_TRYING)
    shapes = _SHAPES_UNDER_RULES if rule_names(problem) else _SHAPES
    least = _A_TRY + _A_KIND * len(problem.boxes) + seconds_for("walls", problem.count)
    count = int(min(trying.budget.left / least, _MOST_TRIED))
    rng = np.random.default_rng(step.run.seed)
    goal, shares, volumes = *shapes[0], dict[tuple[Goal, Shares], float]()
    for tried in range(count if count > 2 else 0):
        if trying.budget.spent:
            break
        drifted = goal, (shares[0] * rng.uniform(*_DRIFT), shares[1] * rng.uniform(*_DRIFT))
        shape = shapes[tried] if tried < len(shapes) else drifted
        step.offer_if_valid(found := _in_shape(step, *shape, trying.share(1 / (count - tried))))
        volumes[shape] = math.prod(score.reach(found)) if found else math.inf
        goal, shares = min(volumes, key=volumes.__getitem__)
    if not step.run.budget.spent:
        step.offer_if_valid(_in_shape(step, goal, shares, step.run))
