"""How many copies of one box a container takes at most, by layers and by colours."""

import math

import numpy as np

from sleighpack.heuristics.loaders.patterns.pallet import Pallet, most_boxes
from sleighpack.models.bounds.kinds import Kinds

#: Bars of up to this length are coloured, and pallets of up to so many boxes in a row are reduced.
_LONGEST_BAR = 2000
_LONGEST_ROW = 300
#: The bound is worth its time for few kinds, with more than a few copies.
_MOST_KINDS = 5
_LEAST_COPIES = 3


def _by_colours(room: list[int], sides: list[int]) -> int:
    """Cell (i, j, k) gets the colour i + j + k modulo a side; each box covers all equally often."""
    unit = math.gcd(*sides)
    room, sides = [side // unit for side in room], [side // unit for side in sides]
    most = math.prod(room)
    for bar in (side for side in sides if side <= _LONGEST_BAR):
        rests, cells = [side % bar for side in room], np.ones(1, np.int64)
        for rest in rests:
            cells = np.convolve(cells, np.arange(bar) < rest)
        scarcest = np.bincount(np.arange(len(cells)) % bar, cells, bar).min()
        most = min(most, math.prod(room) - math.prod(rests) + bar * int(scarcest))
    return most // math.prod(sides)


def most_copies(kinds: Kinds, row: int) -> int:
    """Boxes of one thickness along an axis each cross one of the planes at its multiples."""
    if not kinds.fits[row]:
        return 0
    room, sizes = kinds.room.tolist(), np.unique(kinds.sizes[row], axis=0)
    most = _by_colours(room, sizes[0].tolist())
    for axis in np.flatnonzero((sizes == sizes[0]).all(axis=0)).tolist():
        (length, width), (u, v) = (np.delete(sides, axis).tolist() for sides in (room, sizes[0]))
        if len(sizes) == 1:
            most = min(most, room[axis] // int(sizes[0, axis]) * (length // u) * (width // v))
        elif max(length, width) <= _LONGEST_ROW * min(u, v):
            pallet = Pallet(length, width, max(u, v), min(u, v))
            most = min(most, room[axis] // int(sizes[0, axis]) * most_boxes(pallet))
    return most


def limits_of(kinds: Kinds) -> dict[int, int]:
    """For few kinds: the most copies of each that has more than a container takes."""
    rows = np.flatnonzero((kinds.quantity > _LEAST_COPIES) & (len(kinds.fits) <= _MOST_KINDS))
    return {
        row: most
        for row in rows.tolist()
        if (most := most_copies(kinds, row)) < kinds.quantity[row]
    }
