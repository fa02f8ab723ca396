"""What a live box adds to a state's score: its size, and its contact with walls and neighbours.

Lengths in the tables below are in `Scale.unit`, the size of a typical box.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front.spaces import (
    Narrowest,
    Rect,
    Rects,
    below,
    rect_at,
    rects_from,
    separations,
)
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.jit import inline
from sleighpack.runtime.simd import (
    LANES,
    Lanes,
    bits,
    greater,
    lane_numbers,
    lesser,
    load,
    lowest_bit,
    splat,
    store,
    where,
)

#: Boxes further apart than this do not count as neighbours.
REACH = 0.4
#: Two ends count as flush, and as exactly flush, within these distances.
FLUSH = 0.12
EXACT = 0.04
_ANY = 1e9

# One row a trait. A contact adds a × facing length + b + c × flush ends + d × exact ends
# + e × wall length, fading to nothing at the given gap and at the given difference of tops.
_TRAITS = np.array(
    [
        # a  b  c  d  e  gap    tops
        [0, 0, 0, 0, 0, _ANY, _ANY],  # area
        [0, 0, 0, 0, 0, _ANY, _ANY],  # perimeter
        [0, 0, 0, 0, 0, _ANY, _ANY],  # one
        [0, 0, 0, 0, 1, 0.06, _ANY],
        [0, 0, 0, 0, 1, 0.22, _ANY],
        [0, 0, 0, 0, 1, REACH, _ANY],
        [1, 0, 0, 0, 0, 0.06, _ANY],
        [1, 0, 0, 0, 0, 0.22, _ANY],
        [1, 0, 0, 0, 0, REACH, _ANY],
        [0, 0, 1, 0, 0, REACH, _ANY],
        [0, 0, 0, 1, 0, REACH, _ANY],
        [1, 0, 0, 0, 0, REACH, 0.25],
        [1, 0, 0, 0, 0, REACH, 0.08],
        [0, 1, 0, 0, 0, REACH, 0.25],
        [1, 0, 0, 0, 0, REACH, 0.6],
        [0, 0, 1, 0, 0, REACH, 0.25],
    ],
    np.float32,
)
_BY_FACING, _BY_PAIR, _BY_FLUSH, _BY_EXACT, _BY_WALL = np.ascontiguousarray(_TRAITS.T[:5])
_PER_GAP, _PER_STEP = np.ascontiguousarray(1 / _TRAITS.T[5:])


class Scale(NamedTuple):
    """The base, and the lengths that make the score the same at every scale."""

    length: np.float32
    width: np.float32
    unit: np.float32
    per_unit: np.float32
    #: The share of the base that a square of one unit covers.
    share: np.float32
    #: How far a box may be pushed from where it was put; 0 if boxes are not pushed.
    play: np.float32
    narrowest: Narrowest


@inline
def fade(distance: Lanes, rate: Lanes) -> Lanes:
    """1 at no distance, falling straight to 0 at 1 / rate."""
    return greater(1 - distance * rate, 0)


@inline
def flush_ends(a: Rect, b: Rect, along_x: Lanes, rate: Lanes) -> Lanes:
    """How well the two ends of the facing sides line up, from 0 to 2."""
    first = abs(where(along_x, a.x0 - b.x0, a.y0 - b.y0))
    second = abs(where(along_x, a.x1 - b.x1, a.y1 - b.y1))
    return fade(first, rate) + fade(second, rate)


@inline
def wall_contact(box: Rect, scale: Scale, rate: Lanes) -> Lanes:
    """The length of a box's sides that runs along the walls, in units."""
    in_x = fade(splat(box.x0), rate) + fade(splat(scale.length - box.x1), rate)
    in_y = fade(splat(box.y0), rate) + fade(splat(scale.width - box.y1), rate)
    return (in_x * (box.y1 - box.y0) + in_y * (box.x1 - box.x0)) * scale.per_unit


@inline
def _own_traits(box: Rect, scale: Scale) -> Lanes:
    dx, dy = (box.x1 - box.x0) * scale.per_unit, (box.y1 - box.y0) * scale.per_unit
    walls = wall_contact(box, scale, load(_PER_GAP, 0) * scale.per_unit) * load(_BY_WALL, 0)
    lane = lane_numbers()
    return where(lane < 1, dx * dy, where(lane < 2, dx + dy, where(lane < 3, 1, walls)))


@inline
def _pair_traits(a: Rect, b: Rect, scale: Scale) -> Lanes:
    gap_x, gap_y = separations(a, b)
    facing = greater(0 - lesser(gap_x, gap_y), 0) * scale.per_unit
    amount = (
        facing * load(_BY_FACING, 0)
        + load(_BY_PAIR, 0)
        + flush_ends(a, b, gap_x < gap_y, scale.per_unit / FLUSH) * load(_BY_FLUSH, 0)
        + flush_ends(a, b, gap_x < gap_y, scale.per_unit / EXACT) * load(_BY_EXACT, 0)
    )
    near = fade(greater(gap_x, gap_y) * scale.per_unit, load(_PER_GAP, 0))
    return amount * near * fade(abs(a.z - b.z) * scale.per_unit, load(_PER_STEP, 0))


@inline
def charge_contacts(
    live: Rects, traits: Singles, size: int, i: int, sign: int, scale: Scale
) -> None:
    """Add the traits of box `i`, or with a sign of -1 take them off again.

    A contact is charged to the lower of its two boxes, and so ends with it.
    """
    box = rect_at(live, i)
    box_traits = _own_traits(box, scale)
    for k in range(0, size, LANES):
        gap_x, gap_y = separations(rects_from(live, k), box)
        gap = greater(gap_x, gap_y)
        near = (lesser(gap_x, gap_y) < 0) & (gap >= 0) & (gap < REACH * scale.unit)
        waiting = bits(near & below(k, size))
        while waiting:
            j = k + lowest_bit(waiting)
            waiting &= waiting - 1
            pair = _pair_traits(rect_at(live, j), box, scale)
            to_other = pair * (1 if (live.z[j] < box.z) | ((live.z[j] == box.z) & (j > i)) else 0)
            store(traits, j * LANES, load(traits, j * LANES) + to_other * sign)
            box_traits += pair - to_other
    store(traits, i * LANES, load(traits, i * LANES) + box_traits * sign)
