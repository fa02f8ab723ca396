"""The stages in which one goal borrows the search of another."""

import math
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.container import Container
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.run import Run
from sleighpack.heuristics.containers.walls.builder import SECTION, section_of
from sleighpack.rules.checking import is_valid
from sleighpack.runtime.arrays import Ints
from sleighpack.solving.stages.search import Step

#: For each turn, the one that it becomes when x and z change places.
_SWAPPED = [TURNS.tolist().index(turn[::-1]) for turn in TURNS.tolist()]
#: The shapes in which a carton is sought: a goal, and its fixed sides as a share of the cube's.
Shares = tuple[float, float]
_SHAPES = (
    (Goal.LENGTH, (SECTION, SECTION)),
    (Goal.HEIGHT, (1.0, 1.0)),
    (Goal.LENGTH, (0.5, 0.5)),
    (Goal.HEIGHT, (2.0, 0.6)),
    (Goal.LENGTH, (1.0, 1.0)),
)
#: Further shapes, up to so many in all, are the best one with each side changed by such a factor.
_MOST_TRIED, _DRIFT = 16, (0.75, 1.2)
#: One is tried for so many boxes, since a short search says little about a shape for a few.
_BOXES_A_SHAPE = 30
#: The share of the time in which they are tried, before the best gets the rest.
_TRYING = 0.5


def _stacked(step: Step, problem: Problem, base: Ints, run: Run) -> Packing | None:
    floor = Container(*(in_units(side, problem.scale) for side in base.tolist()))
    stack = derived(problem, goal="height", containers=(floor,), _is_boundless=False)
    return step.search.borrow(stack, run) if stack.turns_in(0).all() else None


def _offer(step: Step, packing: Packing | None) -> None:
    step.run.offer(packing if packing and is_valid(step.problem, packing) else None)


def length_as_a_stack(step: Step) -> None:
    """Without rules, a container that stands on its far wall is a base."""
    problem = step.problem
    turns = np.packbits(allowed_turns(problem.boxes.turns)[:, _SWAPPED], axis=1, bitorder="little")
    upended = derived(problem, boxes=replace(problem.boxes, turns=turns[:, 0]))
    if stack := _stacked(step, upended, problem.rooms[0, :0:-1], step.run):
        _offer(step, replace(stack, corner=stack.corner[:, ::-1], size=stack.size[:, ::-1]))


def _in_shape(step: Step, goal: Goal, shares: Shares, run: Run) -> Packing | None:
    problem = step.problem
    if goal.stacks:
        return _stacked(step, problem, section_of(problem, shares, (0, 1)), run)
    sides = problem.rooms[0, 0], *section_of(problem, shares, (1, 2))
    room = Container(*(in_units(side, problem.scale) for side in sides))
    return step.search.borrow(
        derived(problem, goal=goal, containers=(room,), _is_boundless=False), run
    )


def carton_in_shapes(step: Step) -> None:
    """Fix two sides, and borrow the search for the least length or height."""
    volumes, trying = dict[tuple[Goal, Shares], float](), step.run.share(_TRYING)
    count = min(len(_SHAPES) + step.problem.count // _BOXES_A_SHAPE, _MOST_TRIED)
    rng, each = np.random.default_rng(step.run.seed), trying.budget.left / count
    for tried in range(count):
        if trying.budget.spent:
            break
        goal, shares = (
            _SHAPES[tried] if tried < len(_SHAPES) else min(volumes, key=volumes.__getitem__)
        )
        if tried >= len(_SHAPES):
            shares = shares[0] * rng.uniform(*_DRIFT), shares[1] * rng.uniform(*_DRIFT)
        found = _in_shape(step, goal, shares, trying.within(trying.budget.within(each)))
        _offer(step, found)
        volumes[goal, shares] = math.prod(score.reach(found)) if found else math.inf
    if volumes and not step.run.budget.spent:
        _offer(step, _in_shape(step, *min(volumes, key=volumes.__getitem__), step.run))
