"""MaxRects with best short side fit (Jylänki, 2010), in flat layers that keep the order."""

from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.stacks import stack_by
from sleighpack.heuristics.stacking.front.spaces import (
    Narrowest,
    Rect,
    Rects,
    below,
    cut_spaces,
    new_rects,
    rects_from,
    row,
)
from sleighpack.heuristics.stacking.layers.snake import may_swivel
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot, inline, kernel
from sleighpack.runtime.simd import LANES, bits, least, lesser, lowest_bit, splat, where

_MOST_RECTS = 4096
#: The rectangles over the boxes get this floor, and are dropped.
_COVERED = np.float32(1)


class Floor(NamedTuple):
    """Two lists of free rectangles that take turns, and work space."""

    free: Rects
    work: Rects


def new_floor() -> Floor:
    """Allocate the free rectangles of a layer."""
    return Floor(new_rects(2, _MOST_RECTS), new_rects(2, _MOST_RECTS))


@inline
def _best_fit(free: Rects, count: int, dx: float, dy: float) -> tuple[np.float32, int]:
    """The least short side that is left beside a footprint, and the rectangle that leaves it."""
    best, place = NEVER, -1
    for k in range(0, count, LANES):
        s = rects_from(free, k)
        spare = lesser(s.x1 - s.x0 - dx, s.y1 - s.y0 - dy)
        spare = where((spare >= 0) & below(k, count), spare, splat(NEVER))
        if bits(spare < best):
            best = least(spare)
            place = k + lowest_bit(bits(spare <= best))
    return best, place


@inline
def _uncovered(free: Rects, count: int) -> int:
    """Drop the spaces over the last box. They are the ones with a floor above 0."""
    k = 0
    while k < count:
        if free.z[k] > 0:
            count -= 1
            free.x0[k] = free.x0[count]
            free.y0[k] = free.y0[count]
            free.x1[k] = free.x1[count]
            free.y1[k] = free.y1[count]
            free.z[k] = free.z[count]
        else:
            k += 1
    return count


@hot
def fill_layer(stack: Stack, order: Ints, floor: Floor) -> int:
    """Place boxes, as `stack.size` stands them, until one finds no room. Returns how many did."""
    first, count, short = row(floor.free, 0), 1, NEVER
    first.x0[0] = 0
    first.y0[0] = 0
    first.x1[0] = stack.length
    first.y1[0] = stack.width
    first.z[0] = 0
    for box in order:
        short = min(short, np.float32(min(stack.size[box, 0], stack.size[box, 1])))
    for placed in range(len(order)):
        box = order[placed]
        free = row(floor.free, placed % 2)
        size = stack.size[box]
        spare, k = _best_fit(free, count, size[0], size[1])
        if may_swivel(stack, box):
            turned, j = _best_fit(free, count, size[1], size[0])
            if turned < spare:
                k, size[0], size[1] = j, size[1], size[0]
        if k < 0:
            return placed
        x = free.x0[k]
        y = free.y0[k]
        new = row(floor.free, 1 - placed % 2)
        stack.corner[box, 0], stack.corner[box, 1] = x, y
        rect = Rect(x, y, x + np.float32(size[0]), y + np.float32(size[1]), _COVERED)
        narrowest = Narrowest(short, short)
        count = cut_spaces(free, count, np.float32(0), rect, narrowest, floor.work, new)
        count = _uncovered(new, count)
    return len(order)


@kernel
def stand(stack: Stack, start: int, turns: Ints) -> None:
    """Give the boxes from `start` on the sizes of these turns."""
    for k in range(len(turns)):
        for axis in range(3):
            stack.size[start + k, axis] = stack.shapes[start + k, turns[k], axis]


def close_layer(stack: Stack, start: int, stop: int, level: int) -> int:
    """Stand boxes on a level, and return the next."""
    stack.corner[start:stop, 2] = level
    return level + int(stack.size[start:stop, 2].max())


def tallest_turns(stack: Stack) -> Ints:
    """For each box, the turn in which it is tallest."""
    heights = stack.shapes[..., 2]
    return np.asarray(np.where(heights < NEVER, heights, 0).argmax(axis=1))


def in_layers(stack: Stack, run: Run, sorted_share: float = 0) -> None:
    """Boxes stand on end. If the share sorted by area does not all fit, the layer goes by id."""
    floor = new_floor()
    count = len(stack.size)
    start = 0
    level = 0
    stand(stack, 0, tallest_turns(stack))
    areas = stack.size[:, 0] * stack.size[:, 1].astype(float)
    before = np.concatenate([[0], np.cumsum(areas)])
    while start < count and not run.budget.spent:
        stop = np.searchsorted(before, before[start] + stack.length * stack.width, "right") - 1
        order = np.arange(start, max(stop, start + 1))
        leading = int(sorted_share * len(order))
        by_area = order.copy()
        by_area[:leading] = start + np.argsort(-areas[order[:leading]], kind="stable")
        if (placed := fill_layer(stack, by_area, floor)) < leading:
            placed = fill_layer(stack, order, floor)
        level = close_layer(stack, start, start + placed, level)
        start = start + placed
    stack.size[start:] = 0


def maxrects(problem: Problem, run: Run, sorted_share: float = 0) -> Outcome:
    """`sorted_share` of each layer's leading boxes go largest first; the paper tries 0.8."""
    options.shares(sorted_share=sorted_share)
    return stack_by(problem, run, lambda stack, part_run: in_layers(stack, part_run, sorted_share))
