"""One article on pallets: two patterns by turns, so that each layer locks the one below."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.heuristics.loaders.loads import Load, loads_of, packing_of
from sleighpack.rules import ranking
from sleighpack.rules.checking import is_valid
from sleighpack.rules.preferences import lean
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

_MOST_PATTERNS = 8
_MOST_IN_A_LAYER = 400


def _grid(x: int, y: int, sides: tuple[int, int], room: tuple[int, int]) -> list[list[int]]:
    starts = (
        range(low, end - side + 1, side) for low, side, end in zip((x, y), sides, room, strict=True)
    )
    return [[*corner, *sides] for corner in product(*starts)]


def _two_blocks(room: tuple[int, int], bases: list[tuple[int, int]]) -> Iterator[Ints]:
    """Patterns of some rows in one turn and the rest in another, as rows of x, y and both sides."""
    for first, second, axis in product(bases[:1], bases[-1:], (0, 1)):
        for cut in range(0, room[axis] + 1, first[axis]):
            near = _grid(0, 0, first, (cut, room[1]) if axis == 0 else (room[0], cut))
            far = _grid(cut if axis == 0 else 0, cut if axis == 1 else 0, second, room)
            yield np.array(near + far, np.int64).reshape(-1, 4)


def _images(pattern: Ints, room: Ints) -> list[Ints]:
    """The pattern in the middle of the room, and its mirror images."""
    corner, size = pattern[:, :2] - pattern[:, :2].min(axis=0), pattern[:, 2:]
    corner = corner + (room - (corner + size).max(axis=0)) // 2
    flips = product((False, True), repeat=2)
    return [np.hstack([np.where(flip, room - corner - size, corner), size]) for flip in flips]


def _stacks(problem: Problem, load: Load, room: Ints) -> Iterator[Ints]:
    """Tables of the load's boxes in layers of two patterns that hold as many each."""
    table, length, width = load.table, int(room[0]), int(room[1])
    turns = orientations(problem.boxes.sides[0], problem.turns_in(load.container_type)[0])
    for height in sorted({turn[2] for turn in turns if turn[2] <= room[2]}):
        bases = [turn[:2] for turn in turns if turn[2] == height]
        if length * width > _MOST_IN_A_LAYER * bases[0][0] * bases[0][1]:
            continue
        found = [
            table[(table[:, 3] == z) & (table[:, 6] == height)][:, [1, 2, 4, 5]]
            for z in (0, height)
        ]
        found += _two_blocks((length, width), bases)
        each = max(map(len, found))
        if each * (room[2] // height) < len(table):
            continue
        patterns = [_images(pattern, room[:2]) for pattern in found if len(pattern) == each][
            :_MOST_PATTERNS
        ]
        layer, place = np.divmod(np.arange(len(table)), each)
        for odd, even in product(
            (pattern[0] for pattern in patterns), (layer for four in patterns for layer in four)
        ):
            base = np.where(layer[:, None] % 2, even[place], odd[place])
            yield np.column_stack(
                [0 * layer, base[:, :2], layer * height, base[:, 2:], 0 * layer + height]
            )


def in_locking_layers(problem: Problem, packing: Packing, budget: Budget) -> Packing:
    """Rebuild each pallet from two alternating patterns, if it holds as many and leans less."""
    loads, best, known = loads_of(packing), packing, dict[tuple[int, int], list[Ints]]()
    for place, load in enumerate(loads):
        room = problem.rooms[load.container_type].copy()
        room[2] = packing.height if problem.stacks else room[2]
        if (key := (load.container_type, len(load.table))) not in known and not budget.spent:
            stacks = list(_stacks(problem, load, room)) if len(load.table) else []
            known[key] = sorted(
                stacks, key=lambda table: lean(table[:, 1:4], table[:, 4:], problem.gap)
            )
        for table in islice(known.get(key, ()), 2 * _MOST_PATTERNS):
            trial = packing_of(
                problem, [*loads[:place], load._replace(table=table), *loads[place + 1 :]]
            )
            if (
                not budget.spent
                and is_valid(problem, trial)
                and ranking.better(problem, trial, best) is trial
            ):
                loads[place], best = load._replace(table=table), trial
                break
    return best
