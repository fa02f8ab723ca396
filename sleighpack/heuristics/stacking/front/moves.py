"""The moves of a state: each orientation of the next box in each corner of a low space."""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front.network import MOVE_INPUTS, Network, score_moves
from sleighpack.heuristics.stacking.front.spaces import (
    Rect,
    Rects,
    aligned_zeros,
    append,
    below,
    new_rects,
    rect_at,
    rects_from,
    row,
)
from sleighpack.heuristics.stacking.front.state import (
    EXACT,
    FLUSH,
    REACH,
    Scale,
    States,
    fade,
    flush_ends,
    separations,
    wall_contact,
)
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.jit import hot, inline
from sleighpack.runtime.simd import (
    LANES,
    Lanes,
    Mask,
    bits,
    greater,
    least,
    lesser,
    load,
    lowest_bit,
    splat,
    store,
    where,
)

#: Spaces up to this far above the lowest that fits are tried, in units.
_WINDOW = 0.08
#: Space for the moves of one state, in vectors.
_VECTORS = 24
_AT_FAR_X = np.array([0, 1, 0, 1] * 4, np.float32)
_AT_FAR_Y = np.array([0, 0, 1, 1] * 4, np.float32)


class Moves(NamedTuple):
    """The moves of one state. Each space's moves start a new vector; unused lanes cost NEVER."""

    #: The next box's sides along x, y and z, in four lanes for each orientation.
    sides: Singles
    boxes: Rects
    rise: Singles
    cost: Singles
    inputs: Singles


def new_moves() -> Moves:
    size = (_VECTORS + 3) * LANES
    return Moves(
        sides=aligned_zeros(3, 2 * LANES) + NEVER,
        boxes=new_rects(size),
        rise=aligned_zeros(size),
        cost=aligned_zeros(size),
        inputs=aligned_zeros(_VECTORS + 3, MOVE_INPUTS, LANES),
    )


@inline
def set_box(moves: Moves, shape: Singles) -> None:
    for axis in range(3):
        for lane in range(6 * 4):
            moves.sides[axis, lane] = shape[lane // 4, axis]


@inline
def _takes(s: Rect, shape: Singles) -> Mask:
    dx, dy = s.x1 - s.x0, s.y1 - s.y0
    fits = dx < 0
    for turn in range(6):
        fits |= (dx >= shape[turn, 0]) & (dy >= shape[turn, 1])
    return fits


@inline
def _describe_contacts(
    live: Rects, size: int, space: Rect, box: Rect, scale: Scale, inputs: Singles
) -> None:
    """Inputs 0-10: contact with the neighbours, by its height, and how level the tops are."""
    touch = close = near = flush = exact = splat(0)
    level = even = pairs = rough = foot = step = splat(0)
    for k in range(0, size, LANES):
        others = rects_from(live, k)
        gap_x, gap_y = separations(others, space)
        standing = below(k, size) & (others.z > space.z)
        waiting = bits(standing & (greater(gap_x, gap_y) < REACH * scale.unit / 2))
        while waiting:
            other = rect_at(live, k + lowest_bit(waiting))
            waiting &= waiting - 1
            gap_x, gap_y = separations(other, box)
            gap, facing = greater(gap_x, gap_y), greater(0 - lesser(gap_x, gap_y), 0)
            within = where(facing > 0, fade(gap, scale.per_unit / REACH), 0)
            shared = lesser(box.z, other.z - space.z) * scale.per_unit
            apart = abs(box.z - (other.z - space.z)) * scale.per_unit
            wall = facing * scale.per_unit * shared
            ends = flush_ends(other, box, gap_x < gap_y, scale.per_unit / FLUSH) * within * shared
            touch += wall * fade(gap, scale.per_unit / 0.06)
            close += wall * fade(gap, scale.per_unit / 0.22)
            near += wall * within
            flush += ends
            exact += flush_ends(other, box, gap_x < gap_y, scale.per_unit / EXACT) * within * shared
            level += wall * within * fade(apart, 1 / 0.25)
            even += wall * within * fade(apart, 1 / 0.08)
            rough += wall * within * fade(apart, 1 / 0.6)
            pairs += within * shared * fade(apart, 1 / 0.25)
            step += ends * fade(apart, 1 / 0.25)
            foot += facing * scale.per_unit * within * lesser(shared, 0.2)
    contacts = (touch, close, near, flush, exact, level, even, pairs, rough, foot, step)
    for i, contact in enumerate(contacts):
        store(inputs, i * LANES, contact)


@inline
def _describe_fit(space: Rect, box: Rect, scale: Scale, inputs: Singles) -> None:
    """Inputs 11-25: the box's shape, its contact with the walls, and the room left beside it."""
    dx, dy = (box.x1 - box.x0) * scale.per_unit, (box.y1 - box.y0) * scale.per_unit
    dz = box.z * scale.per_unit
    spare_x = (space.x1 - space.x0) * scale.per_unit - dx
    spare_y = (space.y1 - space.y0) * scale.per_unit - dy
    fits = (
        dz,
        dx * dy,
        (dx + dy) * dz,
        lesser(dx, dy),
        wall_contact(box, scale, scale.per_unit / 0.06) * dz,
        wall_contact(box, scale, scale.per_unit / 0.22) * dz,
        wall_contact(box, scale, scale.per_unit / REACH) * dz,
        lesser(lesser(spare_x, spare_y), 1.5),
        lesser(greater(spare_x, spare_y), 1.5),
        fade(spare_x, 1 / 0.1) * dy + fade(spare_y, 1 / 0.1) * dx,
        fade(spare_x, 1 / 0.35) * dy + fade(spare_y, 1 / 0.35) * dx,
        fade(spare_x, 1 / 0.7) * dy + fade(spare_y, 1 / 0.7) * dx,
        lesser(spare_x, 1) * dy + lesser(spare_y, 1) * dx,
        lesser(dx * dy * dz, 4),
        splat(space.z * scale.per_unit),
    )
    for i, fit in enumerate(fits):
        store(inputs, (11 + i) * LANES, fit)


@inline
def _corners(space: Rect, moves: Moves, start: int) -> int:
    """List the box in the corners of a space from `start` on, and return where the list ends."""
    for k in range(0, 2 * LANES, LANES):
        dx, dy = load(moves.sides[0], k), load(moves.sides[1], k)
        spare_x, spare_y = space.x1 - space.x0 - dx, space.y1 - space.y0 - dy
        far_x, far_y = load(_AT_FAR_X, 0), load(_AT_FAR_Y, 0)
        x, y = space.x0 + spare_x * far_x, space.y0 + spare_y * far_y
        fits = (spare_x >= far_x) & (spare_y >= far_y)
        start = append(
            moves.boxes, start, Rect(x, y, x + dx, y + dy, load(moves.sides[2], k)), fits
        )
    return start


@inline
def _lowest_floor(spaces: Rects, size: int, shape: Singles) -> Lanes:
    lowest = splat(NEVER)
    for k in range(0, size, LANES):
        s = rects_from(spaces, k)
        lowest = lesser(lowest, where(_takes(s, shape) & below(k, size), s.z, NEVER))
    return least(lowest)


@hot
def list_moves(
    states: States, i: int, shape: Singles, scale: Scale, net: Network, moves: Moves
) -> int:
    """Score the moves of state `i`, and return how many lanes they take. There is always one."""
    spaces = row(states.spaces, i)
    size = states.space_count[i]
    lowest = _lowest_floor(spaces, size, shape)
    if lowest >= NEVER:  # A full list has lost the space over everything.
        spaces.x0[0], spaces.y0[0], spaces.x1[0], spaces.y1[0] = 0, 0, scale.length, scale.width
        spaces.z[0] = lowest = states.peak[i]
        size = max(size, 1)
    used = 0
    for k in range(0, size, LANES):
        s = rects_from(spaces, k)
        waiting = bits(_takes(s, shape) & below(k, size) & (s.z <= lowest + _WINDOW * scale.unit))
        while waiting and used < _VECTORS * LANES:
            space = rect_at(spaces, k + lowest_bit(waiting))
            waiting &= waiting - 1
            end = _corners(space, moves, used)
            while used < end:
                box = rects_from(moves.boxes, used)
                inputs = moves.inputs[used // LANES]
                _describe_contacts(
                    row(states.live, i), states.live_count[i], space, box, scale, inputs
                )
                _describe_fit(space, box, scale, inputs)
                store(inputs, 26 * LANES, lowest * scale.per_unit)
                store(inputs, 27 * LANES, states.fill[i])
                store(inputs, 28 * LANES, min(size * scale.share, 10))
                store(inputs, 29 * LANES, np.sqrt(scale.share))
                store(moves.cost, used, where(below(used, end), score_moves(net, inputs), NEVER))
                store(moves.rise, used, space.z)
                used += LANES
    return used


@inline
def cheapest(moves: Moves, used: int) -> int:
    """The lane of the move that costs least."""
    lowest = splat(NEVER)
    for k in range(0, used, LANES):
        lowest = lesser(lowest, load(moves.cost, k))
    cost = least(lowest)
    for k in range(0, used, LANES):
        found = bits(load(moves.cost, k) <= cost)
        if found:
            return k + int(lowest_bit(found))
    return 0
