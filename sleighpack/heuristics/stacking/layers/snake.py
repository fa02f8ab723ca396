"""The snake: rectangles go in rows, to and fro, between a skyline and the island that faces it."""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.layers.skyline import (
    Skyline,
    deepest,
    mirror,
    set_depth,
    step_at,
)
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import helper, hot, inline

#: The end of a row is chosen among twice this many rectangles.
_HALF = 4
_SUBSETS = 1 << _HALF


class Ground(NamedTuple):
    """The floor grows from y = 0, the island from the far side. Both turn round with the snake."""

    floor: Skyline
    island: Skyline
    mirrored: Ints
    sums: Ints


def new_sums() -> Ints:
    """Allocate the subset sums with which a row's end is filled."""
    return np.zeros((3, _SUBSETS), np.int64)


@inline
def _sorted_sums(stack: Stack, queue: Ints, sums: Ints) -> None:
    """The width of each subset, with the subset in its low bits; of equals, early boxes last."""
    for subset in range(_SUBSETS):
        total = 0
        for k in range(_HALF):
            if subset >> (_HALF - 1 - k) & 1:
                total += stack.size[queue[k], 0] if k < len(queue) else stack.length + 1
        entry, place = total << _HALF | subset, subset
        while place > 0 and sums[place - 1] > entry:
            sums[place] = sums[place - 1]
            place -= 1
        sums[place] = entry


@hot
def fill_edge(stack: Stack, queue: Ints, room: int, sums: Ints) -> None:
    """Move to the front those of the next eight that come nearest the edge: meet in the middle."""
    _sorted_sums(stack, queue[:_HALF], sums[0])
    _sorted_sums(stack, queue[_HALF : 2 * _HALF], sums[1])
    best, chosen, j = -1, 0, _SUBSETS - 1
    for i in range(_SUBSETS):
        while j >= 0 and (sums[0, i] >> _HALF) + (sums[1, j] >> _HALF) > room:
            j -= 1
        if j >= 0 and (sums[0, i] >> _HALF) + (sums[1, j] >> _HALF) >= best:
            best = (sums[0, i] >> _HALF) + (sums[1, j] >> _HALF)
            chosen = sums[0, i] % _SUBSETS << _HALF | sums[1, j] % _SUBSETS
    count, place = min(len(queue), 2 * _HALF), 0
    for wanted in (1, 0):
        for k in range(count):
            if chosen >> (2 * _HALF - 1 - k) & 1 == wanted:
                sums[2, place] = queue[k]
                place += 1
    for k in range(count):
        queue[k] = sums[2, k]


@inline
def may_swivel(stack: Stack, box: int) -> bool:
    """Whether the box may turn about the vertical."""
    shape, size, found = stack.shapes[box], stack.size[box], False
    for turn in range(6):
        found |= (shape[turn, 0] == size[1]) & (shape[turn, 1] == size[0])
    return found


@inline
def _put(ground: Ground, stack: Stack, box: int, x: int, dx: int, dy: int) -> bool:
    if x + dx > stack.length:
        return False
    y = deepest(ground.floor, x, x + dx)
    if y + dy + deepest(ground.island, x, x + dx) > stack.width:
        return False
    set_depth(ground.floor, x, x + dx, y + dy)
    stack.corner[box, 0] = stack.length - x - dx if ground.mirrored[0] else x
    stack.corner[box, 1], stack.size[box, 0], stack.size[box, 1] = y, dx, dy
    return True


@inline
def turn_round(ground: Ground) -> None:
    """Mirror the ground, so that the next row runs the other way."""
    mirror(ground.floor)
    mirror(ground.island)
    ground.mirrored[0] ^= 1


@helper
def snake(ground: Ground, stack: Stack, queue: Ints) -> bool:
    """Give each box of the queue an x and a y, or fail."""
    floor, island = ground.floor, ground.island
    x = head = idle_rows = 0
    edge_filled = False
    while head < len(queue):
        ahead = 0
        for box in queue[head : head + _HALF + 1]:
            ahead += stack.size[box, 0]
        if not edge_filled and x + ahead > stack.length:
            fill_edge(stack, queue[head:], stack.length - x, ground.sums)
            edge_filled = True
        box = queue[head]
        dx, dy, placed = stack.size[box, 0], stack.size[box, 1], False
        for turned in range(2):
            if not placed and (not turned or may_swivel(stack, box)):
                placed = _put(ground, stack, box, x, dy if turned else dx, dx if turned else dy)
        if placed:
            x = x + stack.size[box, 0]
            head = head + 1
            idle_rows = 0
        elif x + min(dx, dy) <= stack.length:
            x = min(floor.edge[step_at(floor, x) + 1], island.edge[step_at(island, x) + 1])
        else:
            idle_rows += 1
            if idle_rows > 2:
                return False
            turn_round(ground)
            x, edge_filled = 0, False
    return True
