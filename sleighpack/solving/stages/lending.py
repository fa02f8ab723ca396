"""The stages in which one goal borrows the search of another."""

from dataclasses import replace

import numpy as np

from sleighpack.core.container import Container
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.run import Run
from sleighpack.rules.checking import is_valid
from sleighpack.runtime.arrays import Ints
from sleighpack.solving.stages.search import Step

#: For each turn, the one that it becomes when x and z change places.
_SWAPPED = [TURNS.tolist().index(turn[::-1]) for turn in TURNS.tolist()]
#: The sides of a carton's bases, as multiples of the cube that the boxes would fill.
_BASES = 1.1, 1.8
#: The share of the time in which they are tried, before the best gets the rest.
_TRYING = 0.3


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


def carton_as_a_stack(step: Step) -> None:
    """Stack on square bases, as far as the boxes and the carton's limits allow."""
    problem, room, cube = step.problem, step.problem.rooms[0], step.problem.volume ** (1 / 3)
    sizes = problem.boxes.sides[:, TURNS]
    may = allowed_turns(problem.turns_in(0))
    narrowest = np.where(may, sizes[..., :2].max(axis=2), np.inf).argmin(axis=1)
    least = sizes[np.arange(len(sizes)), narrowest, :2].max(axis=0)
    found: dict[tuple[int, ...], float] = {}

    def attempt(base: tuple[int, ...], run: Run) -> None:
        _offer(step, stack := _stacked(step, problem, np.array(base), run))
        found[base] = float(np.prod(base, dtype=float)) * stack.height if stack else np.inf

    for left, factor in reversed(list(enumerate(_BASES[::-1], 1))):
        area = factor**2 * max(cube**2, problem.volume / room[2])
        width = min(area**0.5, room[1]) if room[0] >= area**0.5 else area / room[0]
        base = np.maximum([area / width, width], least).clip(max=room[:2]).astype(int)
        attempt(tuple(base.tolist()), step.run.share(_TRYING / left / len(_BASES) * 2))
    attempt(min(found, key=found.__getitem__), step.run)
