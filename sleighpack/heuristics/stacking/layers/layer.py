"""One layer: a tall part at y = 0, a short part, and the last layer's island at the far side.

A layer works on a stack of its own, whose first boxes are the island and whose floor is z = 0. Its
settings all follow from one seed, so a layer that was only scored can be built again.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.layers.skyline import (
    Skyline,
    area,
    clear,
    copy_to,
    cover,
    new_skyline,
)
from sleighpack.heuristics.stacking.layers.snake import (
    Ground,
    may_swivel,
    new_sums,
    snake,
    turn_round,
)
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import hot, inline
from sleighpack.runtime.randomness import draw
from sleighpack.runtime.sorting import sort_by_key

#: h1 is drawn from this share of the usual height upwards (the winners' 220 of 250).
_LOWEST_H1 = 0.88
#: The share of the layers whose h1 is a box's side, and the most draws to find one.
_DRAWN_H1 = 0.8
_H1_DRAWS = 8
#: A box goes to the tall part when its tall volume ÷ short volume is below a limit in this range.
_RATIO_FROM = 0.8
_RATIO_TO = 1.3
#: The last few boxes of a layer may be lifted, so that others fit under them.
_MOST_LIFTED = 3
#: The share of the boxes that are turned about the vertical by chance.
_SWIVELLED = 0.03
#: No snake covers more of the free area than this, unless the boxes match exactly.
_BEST_COVER = 0.97
SHORT, TALL = 0, 1


class Site(NamedTuple):
    """What a layer is built on and from."""

    stack: Stack
    #: The boxes of the island come first in the stack.
    island_boxes: int
    island_height: int
    usual_height: int
    #: The boxes for the snake, in rank order; the smaller ones are sneaked in later.
    large: Ints
    #: The volume of the stack's new boxes before each place.
    volume_before: Floats


class Settings(NamedTuple):
    """The choices that make one layout of a layer."""

    h1: int
    h2: int
    ratio: float
    one_snake: bool
    from_right: bool
    lifted: int


class Bench(Bundle):
    """Work space. The arrays have a row for each large box."""

    ground: Ground
    island: Skyline
    part: Ints
    sides: Ints
    key: Ints
    order: Ints
    queue: Ints
    host: Ints


@inline
def _settings(site: Site, rng: Ints) -> Settings:
    shapes, h1 = site.stack.shapes, site.usual_height
    # Only the heights of boxes are worth trying.
    if draw(rng) < _DRAWN_H1:
        for _ in range(_H1_DRAWS):
            box = site.large[int(draw(rng) * len(site.large) / 2)]
            height = shapes[box, int(draw(rng) * 6), 2]
            if _LOWEST_H1 * site.usual_height <= height <= site.usual_height / _LOWEST_H1:
                h1 = int(height)
                break
    lowest = NEVER
    for turn in range(6):
        lowest = min(lowest, shapes[site.large[0], turn, 2])
    h1 = max(h1, int(lowest), site.island_height)
    h2 = site.island_height or (h1 if draw(rng) < 0.5 else (h1 + 1) // 2)
    ratio = _RATIO_FROM + draw(rng) * (_RATIO_TO - _RATIO_FROM)
    lifted = int(draw(rng) * 2 * _MOST_LIFTED) - _MOST_LIFTED + 1
    return Settings(
        h1, h2, ratio, draw(rng) < 0.5, draw(rng) < 0.5, max(lifted, 0) if h1 > h2 else 0
    )


@inline
def _highest_turn(stack: Stack, box: int, limit: int) -> int:
    """The highest turn up to a limit, with its long side along y; -1 if there is none."""
    shape, best = stack.shapes[box], -1
    for turn in range(6):
        if shape[turn, 2] <= limit and (
            best < 0 or (shape[turn, 2], shape[turn, 1]) > (shape[best, 2], shape[best, 1])
        ):
            best = turn
    return best


@inline
def _set_turn(stack: Stack, box: int, turn: int) -> None:
    for axis in range(3):
        stack.size[box, axis] = stack.shapes[box, turn, axis]


@hot
def prepare(site: Site, bench: Bench, rng: Ints) -> tuple[Settings, int]:
    """Draw settings; turn, part and sort as many large boxes as the area could take."""
    stack, settings = site.stack, _settings(site, rng)
    free = float(stack.length) * stack.width - area(bench.island)
    free *= 1.0 if draw(rng) < 0.1 else _BEST_COVER
    count = 0
    for box in site.large:
        short, tall = _highest_turn(stack, box, settings.h2), _highest_turn(stack, box, settings.h1)
        if tall < 0:
            break
        heights = stack.shapes[box, :, 2]
        is_tall = short < 0 or (
            heights[tall] > settings.h2
            and settings.h1 * heights[short] < settings.ratio * settings.h2 * heights[tall]
        )
        _set_turn(stack, box, tall if is_tall else short)
        size = stack.size[box]
        if draw(rng) < _SWIVELLED and may_swivel(stack, box):
            size[0], size[1] = size[1], size[0]
        free -= float(size[0]) * size[1]
        if free < 0:
            break
        for axis in range(3):
            bench.sides[count, axis] = size[axis]
        bench.part[count] = TALL if is_tall else SHORT
        bench.order[count] = count
        # One snake takes the tall boxes from shallow to deep, so that the depths meet.
        rising = is_tall and settings.one_snake
        bench.key[count] = (size[1] if rising else -size[1]) - is_tall * 4 * stack.width
        count += 1
    sort_by_key(bench.order, bench.key, count)
    return settings, count


@inline
def _sneak(site: Site, bench: Bench, settings: Settings, count: int) -> None:
    """Lift the last boxes within their parts, and put the largest box that fits under each."""
    stack, lift = site.stack, settings.h2
    first_lifted = max(count - settings.lifted, 0)
    for k in range(count - 1, first_lifted - 1, -1):
        size, best, best_turn, most = stack.size[site.large[k]], -1, 0, 0.0
        lift = min(lift, (settings.h1 if bench.part[k] == TALL else settings.h2) - size[2])
        stack.corner[site.large[k], 2] = lift
        for j in range(first_lifted):
            shape = stack.shapes[site.large[j]]
            saved = float(bench.sides[j, 0]) * bench.sides[j, 1]
            if bench.host[j] >= 0 or saved <= most:
                continue
            for turn in range(6):
                dx, dy, dz = shape[turn, 0], shape[turn, 1], shape[turn, 2]
                if dz <= lift and dx <= size[0] and dy <= size[1]:
                    best, best_turn, most = j, turn, saved
        if best >= 0:
            bench.host[best] = k
            _set_turn(stack, site.large[best], best_turn)


@inline
def _follow_hosts(site: Site, bench: Bench, count: int) -> None:
    stack = site.stack
    for k in range(count):
        if bench.host[k] >= 0:
            box, host = site.large[k], site.large[bench.host[k]]
            for axis in range(2):
                stack.corner[box, axis] = stack.corner[host, axis]


@inline
def _guests_fit(site: Site, bench: Bench, count: int) -> bool:
    """The snake may have swivelled a host; its guest turns with it, if it may."""
    stack = site.stack
    for k in range(count):
        if bench.host[k] >= 0:
            size, above = stack.size[site.large[k]], stack.size[site.large[bench.host[k]]]
            if size[0] > above[0] or size[1] > above[1]:
                if not may_swivel(stack, site.large[k]):
                    return False
                size[0], size[1] = size[1], size[0]
    return True


@hot
def attempt(site: Site, bench: Bench, settings: Settings, prepared: int, count: int) -> bool:
    """Try to place the first `count` of the prepared boxes."""
    stack, ground = site.stack, bench.ground
    for k in range(count):
        bench.host[k], stack.corner[site.large[k], 2] = -1, 0
        for axis in range(3):
            stack.size[site.large[k], axis] = bench.sides[k, axis]
    _sneak(site, bench, settings, count)
    queued = tall = 0
    for k in bench.order[:prepared]:
        if k < count and bench.host[k] < 0:
            bench.queue[queued] = site.large[k]
            queued, tall = queued + 1, tall + (bench.part[k] == TALL)
    clear(ground.floor, stack.length)
    copy_to(bench.island, ground.island)
    ground.mirrored[0] = 0
    if settings.from_right:
        turn_round(ground)
    if settings.one_snake:
        tall = 0
    for queue in (bench.queue[:tall], bench.queue[tall:queued]):
        if not snake(ground, stack, queue):
            return False
    _follow_hosts(site, bench, count)
    return _guests_fit(site, bench, count)


@hot
def outline(stack: Stack, boxes: Ints, level: int, line: Skyline) -> int:
    """Trace the boxes that stick out above a level, and return by how much they do."""
    clear(line, stack.length)
    excess = 0
    for box in boxes:
        corner, size = stack.corner[box], stack.size[box]
        if corner[2] + size[2] > level:
            cover(line, corner[0], corner[0] + size[0], corner[1] + size[1])
            excess = max(excess, corner[2] + size[2] - level)
    return excess


@hot
def end_of(site: Site, count: int) -> int:
    """The place in the stack up to which `count` large boxes take a layer."""
    return int(site.large[count]) if count < len(site.large) else len(site.stack.corner)


@hot
def explore(site: Site, bench: Bench, seeds: Ints, found: Floats) -> None:
    """For each seed, write the boxes, volume, space used and next island height of its layer."""
    stack = site.stack
    for row in range(len(seeds)):
        settings, prepared = prepare(site, bench, seeds[row : row + 1])
        count, stride = prepared, 1 + prepared // 100
        while count > 0 and not attempt(site, bench, settings, prepared, count):
            count = max(count - stride, 0)
            stride += stride // 2 + (prepared - count > 4)
        excess = outline(stack, site.large[:count], settings.h2, bench.ground.floor)
        space = float(stack.length) * stack.width * settings.h2 + area(bench.ground.floor) * excess
        found[row, 0], found[row, 1] = count, site.volume_before[end_of(site, count)]
        found[row, 2], found[row, 3] = space, excess


def new_bench(boxes: int) -> Bench:
    """Allocate the work space of a layer."""
    ground = Ground(new_skyline(boxes), new_skyline(boxes), np.zeros(1, np.int64), new_sums())
    part, key, order, queue, host = np.zeros((5, boxes), np.int64)
    sides = np.zeros((boxes, 3), np.int64)
    return Bench(ground, new_skyline(boxes), part, sides, key, order, queue, host)
