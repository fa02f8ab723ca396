"""A new box may push the live boxes aside, each within its envelope.

Invariant: a live box lies in its envelope, and no other box, live or ended, overlaps that while the
box lasts. So it may move anywhere in there, and pushes form no chains. Its core is what it covers
wherever it stands, and the spaces are those between the cores. Envelopes only shrink, so cores only
grow, and the spaces beside them are cut back in place.
"""

import numpy as np

from sleighpack.heuristics.stacking.front.spaces import (
    Rect,
    Rects,
    below,
    meets,
    rect_at,
    rects_from,
    separations,
    store_rects,
)
from sleighpack.heuristics.stacking.front.traits import Scale
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.jit import inline
from sleighpack.runtime.simd import LANES, Mask, bits, lowest_bit, where

#: A box moves by at most this share of its side, so that it keeps a core.
_MOST_PLAY = 1 / 3


@inline
def core_of(box: Rect, envelope: Rect) -> Rect:
    """The rectangle that a box covers wherever it is pushed within its envelope."""
    dx, dy = box.x1 - box.x0, box.y1 - box.y0
    return Rect(envelope.x1 - dx, envelope.y1 - dy, envelope.x0 + dx, envelope.y0 + dy, box.z)


@inline
def _cut_back(s: Rect, hit: Mask, by: Rect, inner: Rect, clear_of: Rect) -> Rect:
    """Cut `s` back from `by`, to the side on which `inner` lies furthest from `clear_of`."""
    gap_x, gap_y = separations(inner, clear_of)
    in_x, in_y = hit & (gap_x >= gap_y), hit & (gap_x < gap_y)
    after_x, after_y = inner.x0 >= clear_of.x1, inner.y0 >= clear_of.y1
    return Rect(
        where(in_x & after_x, by.x1, s.x0),
        where(in_y & after_y, by.y1, s.y0),
        where(in_x & ~after_x, by.x0, s.x1),
        where(in_y & ~after_y, by.y0, s.y1),
        s.z,
    )


@inline
def keep_envelopes_off(live: Rects, envelopes: Rects, size: int, box: Rect) -> None:
    """A box has come or moved: cut back the envelopes of the others."""
    for k in range(0, size, LANES):
        others, envelope = rects_from(live, k), rects_from(envelopes, k)
        hit = meets(envelope, box) & ~meets(others, box)
        store_rects(envelopes, k, _cut_back(envelope, hit, box, others, box))


@inline
def keep_spaces_off(
    spaces: Rects, count: int, live: Rects, envelopes: Rects, before: Rects, size: int
) -> None:
    """Cut back the spaces from each core that has grown since it was as in `before`."""
    for k in range(0, size, LANES):
        new, old = core_of(rects_from(live, k), rects_from(envelopes, k)), rects_from(before, k)
        grown = (new.x0 < old.x0) | (new.y0 < old.y0) | (new.x1 > old.x1) | (new.y1 > old.y1)
        waiting = bits(grown & below(k, size))
        while waiting:
            j = k + lowest_bit(waiting)
            waiting &= waiting - 1
            core, earlier = core_of(rect_at(live, j), rect_at(envelopes, j)), rect_at(before, j)
            for i in range(0, count, LANES):
                s = rects_from(spaces, i)
                hit = meets(s, core) & (s.z < core.z)
                store_rects(spaces, i, _cut_back(s, hit, core, s, earlier))


@inline
def pushed_off(other: Rect, envelope: Rect, box: Rect) -> tuple[Rect, bool]:
    """Where the least push takes `other` out of the box, and whether its envelope allows one."""
    zero = np.float32(0)
    least, by_x, by_y = NEVER, zero, zero
    for x, y, room in (
        (box.x1 - other.x0, zero, envelope.x1 - other.x1),
        (box.x0 - other.x1, zero, other.x0 - envelope.x0),
        (zero, box.y1 - other.y0, envelope.y1 - other.y1),
        (zero, box.y0 - other.y1, other.y0 - envelope.y0),
    ):
        if (abs(x + y) <= room) & (abs(x + y) < least):
            least, by_x, by_y = abs(x + y), x, y
    moved = Rect(other.x0 + by_x, other.y0 + by_y, other.x1 + by_x, other.y1 + by_y, other.z)
    return moved, bool(least < NEVER)


@inline
def envelope_for(box: Rect, live: Rects, size: int, scale: Scale) -> Rect:
    """Grow a new box by its play, up to the walls, the facing boxes, and then those at a corner."""
    in_x = min(scale.play, np.floor((box.x1 - box.x0) * np.float32(_MOST_PLAY)))
    in_y = min(scale.play, np.floor((box.y1 - box.y0) * np.float32(_MOST_PLAY)))
    x0, y0 = max(box.x0 - in_x, np.float32(0)), max(box.y0 - in_y, np.float32(0))
    x1, y1 = min(box.x1 + in_x, scale.length), min(box.y1 + in_y, scale.width)
    for apart in (np.float32(0), NEVER):
        for k in range(0, size, LANES):
            others = rects_from(live, k)
            gap_x, gap_y = separations(others, box)
            hit = meets(others, Rect(x0, y0, x1, y1, box.z)) & ((gap_x < apart) | (gap_y < apart))
            waiting = bits(hit & below(k, size))
            while waiting:
                other = rect_at(live, k + lowest_bit(waiting))
                waiting &= waiting - 1
                before_x, after_x = box.x0 - other.x1, other.x0 - box.x1
                before_y, after_y = box.y0 - other.y1, other.y0 - box.y1
                gap = max(before_x, after_x, before_y, after_y)
                x0 = max(x0, other.x1) if before_x == gap else x0
                x1 = min(x1, other.x0) if after_x == gap else x1
                is_in_y = max(before_x, after_x) < gap
                y0 = max(y0, other.y1) if is_in_y & (before_y == gap) else y0
                y1 = min(y1, other.y0) if is_in_y & (after_y == gap) else y1
    return Rect(x0, y0, x1, y1, box.z)
