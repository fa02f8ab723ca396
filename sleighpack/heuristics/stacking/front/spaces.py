"""The free space above a front, as maximal rectangles that are open upwards from a floor.

Invariant: every listed space is free of the boxes' cores, and `cut_spaces` makes none that lies
inside another. Spaces may be left out (too narrow, or no room in the list), which loses choices but
never validity. Coordinates are whole numbers held in floats, and floors count from the front's own
level.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.jit import hot, inline
from sleighpack.runtime.simd import (
    LANES,
    Lanes,
    Mask,
    bits,
    count,
    greater,
    lane_numbers,
    lesser,
    load,
    load_half,
    mask_of,
    splat,
    store,
    store_chosen,
)


class Rects(NamedTuple):
    """Lists of rectangles at a height: the floor of a space, or the top of a box."""

    x0: Singles
    y0: Singles
    x1: Singles
    y1: Singles
    z: Singles


class Rect(NamedTuple):
    """One rectangle at a height, or sixteen of them in lanes."""

    x0: Lanes
    y0: Lanes
    x1: Lanes
    y1: Lanes
    z: Lanes


class Narrowest(NamedTuple):
    """The least short side and long side of a space that is worth keeping."""

    short: np.float32
    long: np.float32


def aligned_zeros(*shape: int) -> Singles:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    raw = np.zeros(size + LANES, np.float32)
    start = -raw.ctypes.data // raw.itemsize % LANES
    return raw[start : start + size].reshape(shape)


def new_rects(*shape: int) -> Rects:
    """Allocate aligned arrays of rectangles."""
    return Rects(*(aligned_zeros(*shape) for _ in Rects._fields))


@inline
def row(rects: Rects, i: int) -> Rects:
    """The rectangles of one state."""
    return Rects(rects.x0[i], rects.y0[i], rects.x1[i], rects.y1[i], rects.z[i])


@inline
def rect_at(rects: Rects, i: int) -> Rect:
    """One rectangle, as numbers."""
    return Rect(rects.x0[i], rects.y0[i], rects.x1[i], rects.y1[i], rects.z[i])


@inline
def rects_from(rects: Rects, i: int) -> Rect:
    """A vector of rectangles, from a place on."""
    return Rect(
        load(rects.x0, i), load(rects.y0, i), load(rects.x1, i), load(rects.y1, i), load(rects.z, i)
    )


@inline
def half_from(rects: Rects, i: int) -> Rect:
    """Half a vector of rectangles, from a place on."""
    x0, y0, z = load_half(rects.x0, i), load_half(rects.y0, i), load_half(rects.z, i)
    return Rect(x0, y0, load_half(rects.x1, i), load_half(rects.y1, i), z)


@inline
def below(start: int, size: int) -> Mask:
    """The lanes of the vector at `start` that lie inside a list of this size."""
    return lane_numbers() < size - start


@inline
def append(rects: Rects, size: int, new: Rect, chosen: Mask) -> int:
    """Add the chosen lanes, as far as there is room, and return the new size."""
    store_chosen(rects.x0, size, new.x0, chosen)
    store_chosen(rects.y0, size, new.y0, chosen)
    store_chosen(rects.x1, size, new.x1, chosen)
    store_chosen(rects.y1, size, new.y1, chosen)
    store_chosen(rects.z, size, new.z, chosen)
    return int(min(size + count(chosen), len(rects.z) - LANES))


@inline
def separations(a: Rect, b: Rect) -> tuple[Lanes, Lanes]:
    """The gaps between rectangles along x and y; negative by the length over which they face."""
    return (
        greater(a.x0, b.x0) - lesser(a.x1, b.x1),
        greater(a.y0, b.y0) - lesser(a.y1, b.y1),
    )


@inline
def store_rects(rects: Rects, i: int, new: Rect) -> None:
    """Seen from above: the heights stay."""
    store(rects.x0, i, new.x0)
    store(rects.y0, i, new.y0)
    store(rects.x1, i, new.x1)
    store(rects.y1, i, new.y1)


@inline
def meets(s: Rect, other: Rect) -> Mask:
    """Seen from above."""
    return (s.x0 < other.x1) & (s.x1 > other.x0) & (s.y0 < other.y1) & (s.y1 > other.y0)


@inline
def is_inside(s: Rect, other: Rect) -> Mask:
    """Seen from above."""
    return (s.x0 >= other.x0) & (s.y0 >= other.y0) & (s.x1 <= other.x1) & (s.y1 <= other.y1)


@inline
def _held_by(s: Rect, other: Rect) -> int:
    """The lanes that lie inside another space, as bits."""
    in_x = lesser(s.x0 - other.x0, other.x1 - s.x1)
    in_y = lesser(s.y0 - other.y0, other.y1 - s.y1)
    return int(bits(lesser(lesser(in_x, in_y), s.z - other.z) >= 0))


@inline
def _append_maximal(target: Rects, size: int, group: Rects, members: int) -> int:
    """Add the spaces that lie inside no other of their group; of twins, the first.

    The last vector goes first, so that each is held against the survivors of the later ones alone.
    """
    first = size
    for start in range((members - 1) // LANES * LANES, -1, -LANES):
        s, used_lanes = rects_from(group, start), min(members - start, LANES)
        alive = (1 << used_lanes) - 1
        for j in range(start):
            alive &= ~_held_by(s, rect_at(group, j))
        for j in range(first, size):
            alive &= ~_held_by(s, rect_at(target, j))
        for j in range(used_lanes):
            alive &= ~((_held_by(s, rect_at(group, start + j)) ^ 1 << j) & -(alive >> j & 1))
        size = append(target, size, s, mask_of(alive))
    return size


@inline
def _overlaps(s: Rect, box: Rect) -> tuple[Mask, Mask]:
    return (s.x0 < box.x1) & (s.x1 > box.x0), (s.y0 < box.y1) & (s.y1 > box.y0)


@inline
def _is_near(s: Rect, box: Rect) -> Mask:
    """Spaces that the box cuts, and those that touch it and so may hold one of the pieces."""
    in_x, in_y = _overlaps(s, box)
    at_x, at_y = (s.x0 <= box.x1) & (s.x1 >= box.x0), (s.y0 <= box.y1) & (s.y1 >= box.y0)
    return ((s.z < box.z) & ((in_x & at_y) | (in_y & at_x))) | (in_x & in_y & (s.z <= box.z))


@inline
def _piece(s: Rect, box: Rect, side: int) -> tuple[Rect, Mask]:
    """What is left of spaces over the box (side 0) or beside it (sides 1 to 4)."""
    in_x, in_y = _overlaps(s, box)
    low = s.z < box.z
    if side == 0:
        return Rect(s.x0, s.y0, s.x1, s.y1, splat(box.z)), in_x & in_y
    if side == 1:
        return Rect(s.x0, s.y0, splat(box.x0), s.y1, s.z), in_y & low
    if side == 2:
        return Rect(splat(box.x1), s.y0, s.x1, s.y1, s.z), in_y & low
    if side == 3:
        return Rect(s.x0, s.y0, s.x1, splat(box.y0), s.z), in_x & low
    return Rect(s.x0, splat(box.y1), s.x1, s.y1, s.z), in_x & low


@hot
def cut_spaces(
    old: Rects, size: int, rise: Lanes, box: Rect, narrowest: Narrowest, work: Rects, new: Rects
) -> int:
    """Raise the level by `rise`, stand `box` on it, and write the spaces that remain to `new`.

    A piece on one side of the box can lie only inside another on that side, so the five sides are
    pruned apart from each other. Returns the number of spaces.
    """
    near, group = row(work, 0), row(work, 1)
    kept = nears = grounded = 0
    for k in range(0, size, LANES):
        s = rects_from(old, k)
        s = Rect(s.x0, s.y0, s.x1, s.y1, greater(s.z - rise, 0))
        listed, close = below(k, size), _is_near(s, box)
        grounded = append(group, grounded, s, listed & (s.z <= 0))
        nears = append(near, nears, s, listed & (s.z > 0) & close)
        kept = append(new, kept, s, listed & (s.z > 0) & ~close)
    floor = row(work, 2) if rise > 0 else group
    grounded = _append_maximal(floor, 0, group, grounded) if rise > 0 else grounded
    for k in range(0, grounded, LANES):
        s = rects_from(floor, k)
        alive, close = below(k, grounded), _is_near(s, box)
        nears = append(near, nears, s, alive & close)
        kept = append(new, kept, s, alive & ~close)
    for side in range(5):
        pieces = 0
        for k in range(0, nears, LANES):
            s, cut = _piece(rects_from(near, k), box, side)
            dx, dy = s.x1 - s.x0, s.y1 - s.y0
            wide = (lesser(dx, dy) >= narrowest.short) & (greater(dx, dy) >= narrowest.long)
            pieces = append(group, pieces, s, cut & wide & below(k, nears))
        kept = _append_maximal(new, kept, group, pieces)
    return kept
