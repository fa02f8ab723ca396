"""The moves of a state: each orientation of the next box in each corner of a low space."""

import numpy as np

from sleighpack.heuristics.stacking.front.network import (
    MOVE_INPUTS,
    MOVE_LANES,
    Network,
    score_moves,
)
from sleighpack.heuristics.stacking.front.spaces import (
    Rect,
    Rects,
    aligned_zeros,
    append,
    below,
    half_from,
    is_inside,
    new_rects,
    rect_at,
    rects_from,
    row,
    separations,
)
from sleighpack.heuristics.stacking.front.state import States
from sleighpack.heuristics.stacking.front.traits import (
    EXACT,
    FLUSH,
    REACH,
    Scale,
    fade,
    flush_ends,
    wall_contact,
)
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, inline
from sleighpack.runtime.simd import (
    HALF,
    LANES,
    Lanes,
    bits,
    count,
    greater,
    half_zeros,
    least,
    lesser,
    load,
    load_half,
    lowest_bit,
    splat,
    store,
    where,
)

#: The most spaces that are tried for a state, and the moves after which no further one is.
_MOST_SPACES = 4 * LANES
_MOST_MOVES = MOVE_LANES - 3 * LANES
_AT_FAR_X = np.array([0, 1, 0, 1] * 2, np.float32)
_AT_FAR_Y = np.array([0, 0, 1, 1] * 2, np.float32)


class Moves(Bundle):
    """The moves of one state. The lanes after the last cost NEVER."""

    #: The next box's sides along x, y and z, in four lanes for each orientation.
    sides: Singles
    floors: Singles
    #: The spaces that are tried: as they are listed, and the lowest first.
    spaces: Rects
    boxes: Rects
    #: The floor, length and width of each move's space.
    rise: Singles
    room: Singles
    cost: Singles
    inputs: Singles


def new_moves(spaces: int) -> Moves:
    """Allocate the moves of a state."""
    return Moves(
        sides=aligned_zeros(3, 6 * 4),
        floors=aligned_zeros(spaces),
        spaces=new_rects(2, _MOST_SPACES + LANES),
        boxes=new_rects(MOVE_LANES),
        rise=aligned_zeros(MOVE_LANES),
        room=aligned_zeros(2, MOVE_LANES),
        cost=aligned_zeros(MOVE_LANES),
        inputs=aligned_zeros(MOVE_INPUTS, MOVE_LANES),
    )


@inline
def set_box(moves: Moves, shape: Singles) -> None:
    """Write the next box's sides, for each turn and corner, into the lanes."""
    for axis in range(3):
        for lane in range(6 * 4):
            moves.sides[axis, lane] = shape[lane // 4, axis]


@inline
def _describe_contacts(
    live: Rects, size: int, space: Rect, scale: Scale, moves: Moves, start: int
) -> None:
    """Inputs 0-10 of eight moves: contact with neighbours, and how level their tops are."""
    box = half_from(moves.boxes, start)
    touch = close = near = flush = exact = half_zeros()
    level = even = pairs = rough = foot = step = half_zeros()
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
            gap = greater(gap, 0)  # A box that is overlapped will be pushed until it touches.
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
        store(moves.inputs, start + i * MOVE_LANES, contact)


@inline
def _describe_fit(scale: Scale, moves: Moves, start: int) -> None:
    """Inputs 11-25: the box's shape, its contact with the walls, and the room left beside it."""
    box = rects_from(moves.boxes, start)
    dx, dy = (box.x1 - box.x0) * scale.per_unit, (box.y1 - box.y0) * scale.per_unit
    dz = box.z * scale.per_unit
    spare_x = load(moves.room[0], start) * scale.per_unit - dx
    spare_y = load(moves.room[1], start) * scale.per_unit - dy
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
        load(moves.rise, start) * scale.per_unit,
    )
    for i, fit in enumerate(fits):
        store(moves.inputs, start + (11 + i) * MOVE_LANES, fit)


@inline
def _corners(spaces: Rects, number: int, moves: Moves, start: int) -> int:
    """List the box in the corners of a space from `start` on, and return where the list ends.

    A place within an earlier space is left out: it is listed already, or needlessly high or loose.
    """
    space, end = rect_at(spaces, number), start
    for k in range(0, 2 * LANES, LANES):
        store(moves.rise, start + k, space.z)
        store(moves.room[0], start + k, space.x1 - space.x0)
        store(moves.room[1], start + k, space.y1 - space.y0)
    for k in range(0, 6 * 4, HALF):
        dx, dy = load_half(moves.sides[0], k), load_half(moves.sides[1], k)
        spare_x, spare_y = space.x1 - space.x0 - dx, space.y1 - space.y0 - dy
        far_x, far_y = load_half(_AT_FAR_X, 0), load_half(_AT_FAR_Y, 0)
        x, y = space.x0 + spare_x * far_x, space.y0 + spare_y * far_y
        box = Rect(x, y, x + dx, y + dy, load_half(moves.sides[2], k))
        new = (spare_x >= far_x) & (spare_y >= far_y)
        for j in range(number):
            new &= ~is_inside(box, rect_at(spaces, j))
        end = append(moves.boxes, end, box, new)
    return end


@inline
def _sort_by_floor(listed: Rects, size: int, target: Rects) -> None:
    for j in range(size):
        z, place = listed.z[j], 0
        for k in range(0, size, LANES):
            others = load(listed.z, k)
            place += count(((others < z) & below(k, size)) | ((others <= z) & below(k, j)))
        s = rect_at(listed, j)
        target.x0[place], target.y0[place], target.x1[place], target.y1[place], target.z[place] = s


@inline
def _lowest_floor(spaces: Rects, size: int, shape: Singles, floors: Singles) -> Lanes:
    """Also note the floor of each space that takes the box, and NEVER for the others."""
    lowest = splat(NEVER)
    for k in range(0, size, LANES):
        s = rects_from(spaces, k)
        spare = splat(-1)
        for turn in range(6):
            spare = greater(
                spare, lesser(s.x1 - s.x0 - shape[turn, 0], s.y1 - s.y0 - shape[turn, 1])
            )
        store(floors, k, where((spare >= 0) & below(k, size), s.z, NEVER))
        lowest = lesser(lowest, load(floors, k))
    return least(lowest)


@helper
def list_moves(
    states: States, i: int, shape: Singles, scale: Scale, net: Network, moves: Moves, window: float
) -> int:
    """Score the moves of state `i`, up to `window` units above its lowest. There is always one."""
    spaces = row(states.spaces, i)
    size = states.space_count[i]
    lowest = _lowest_floor(spaces, size, shape, moves.floors)
    if lowest >= NEVER:  # A full list has lost the space over everything.
        spaces.x0[0], spaces.y0[0], spaces.x1[0], spaces.y1[0] = 0, 0, scale.length, scale.width
        spaces.z[0] = moves.floors[0] = lowest = states.peak[i]
        size = max(size, 1)
    listed, tried, number = row(moves.spaces, 0), row(moves.spaces, 1), 0
    for k in range(0, size, LANES):
        low = (load(moves.floors, k) <= lowest + window * scale.unit) & below(k, size)
        number = append(listed, number, rects_from(spaces, k), low)
    _sort_by_floor(listed, number, tried)
    live, used = row(states.live, i), 0
    for j in range(number):
        start, used = used, _corners(tried, j, moves, used)
        for k in range(start, used, HALF):
            _describe_contacts(live, states.live_count[i], rect_at(tried, j), scale, moves, k)
        if used >= _MOST_MOVES:
            break
    for k in range(0, used, LANES):
        _describe_fit(scale, moves, k)
        store(moves.inputs[26], k, lowest * scale.per_unit)
        store(moves.inputs[27], k, states.fill[i])
        store(moves.inputs[28], k, min(size * scale.share, 10))
        store(moves.inputs[29], k, np.sqrt(scale.share))
        store(moves.cost, k, where(below(k, used), score_moves(net, moves.inputs, k), NEVER))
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
